"""Makeham's law: Gompertz's, and a constant for accidents."""

import math
from collections.abc import Sequence

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.bands import middle_ages
from qxflow.graduation.law import FREE, PIVOT, Law, Nested, log_line
from qxflow.graduation.laws.gompertz import GOMPERTZ, SLOPE, senescence

PER_CENT = 0.01  # the unit of a constant hazard
CONSTANT = (0.0, np.inf)


class Makeham(Law):
    name = "makeham"
    formula = "mu(x) = A + B c^x"
    bounds = (CONSTANT, FREE, SLOPE)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        constant, level, slope = theta
        return PER_CENT * constant + senescence(x, level, slope)

    def published(self, theta: Floats) -> dict[str, object]:
        return {"A": float(PER_CENT * theta[0]), **GOMPERTZ.published(theta[1:])}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        return [king_hardy(cells)]

    def nested(self) -> Sequence[Nested]:
        return [Nested(GOMPERTZ, 0)]


def king_hardy(cells: Cells) -> tuple[float, float, float]:
    """The curve through the mean hazards of three equal spans of ages, if there is one."""
    ages = middle_ages(cells)
    span = (ages[-1] - ages[0]) / 3
    thirds = np.linspace(ages[0], ages[-1], 90).reshape(3, 30)
    first, second, third = np.interp(thirds, ages, cells.deaths / cells.exposure).mean(axis=1)
    if not 0 < second - first < third - second:
        return (0.0, *log_line(cells, from_age=float(np.median(ages))))
    slope = min(10 * math.log((third - second) / (second - first)) / span, SLOPE[1])
    growth = np.exp(slope * (thirds - PIVOT) / 10).mean(axis=1)
    factor = (second - first) / (growth[1] - growth[0])
    return max(first - factor * growth[0], 0.0) / PER_CENT, math.log(factor), slope


MAKEHAM = Makeham()
