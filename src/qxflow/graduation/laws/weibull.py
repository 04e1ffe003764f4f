"""Weibull's law: a power of age."""

import math
from collections.abc import Sequence

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.bands import middle_ages
from qxflow.graduation.law import FREE, PIVOT, Law, log_line


class Weibull(Law):
    name = "weibull"
    formula = "mu(x) = a x^b"
    bounds = (FREE, (-100.0, 100.0))

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        level, power = theta
        return np.exp(level + power * np.log(x / PIVOT))

    def published(self, theta: Floats) -> dict[str, object]:
        level, power = theta.tolist()
        return {"a": math.exp(level) / PIVOT**power, "b": power}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        x = np.log(middle_ages(cells) / PIVOT)
        return [log_line(cells, x), log_line(cells, x, from_age=40)]


WEIBULL = Weibull()
