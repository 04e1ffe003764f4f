"""Gompertz's law: a hazard that grows by the same factor each year."""

import math
from collections.abc import Sequence

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.law import FREE, PIVOT, Law, log_line

# Of the log hazard over ten years. Beyond it the curve is a step, and its parameters overflow.
SLOPE = (-20.0, 20.0)


def senescence(x: Floats, level: Floats, slope: Floats) -> Floats:
    return np.exp(level + slope * ((x - PIVOT) / 10))


def at_birth(level: float, slope: float) -> float:
    # Fitted to rates that are all near 1, as a wide interval's bound is, a law runs off.
    with np.errstate(over="ignore"):
        return float(np.exp(level - slope * PIVOT / 10))


class Gompertz(Law):
    name = "gompertz"
    formula = "mu(x) = B c^x"
    bounds = (FREE, SLOPE)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        return senescence(x, *theta)

    def published(self, theta: Floats) -> dict[str, object]:
        return {"B": at_birth(*theta), "c": math.exp(theta[1] / 10)}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        return [log_line(cells)]


GOMPERTZ = Gompertz()
