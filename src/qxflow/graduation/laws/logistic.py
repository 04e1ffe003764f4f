"""Laws whose hazard levels off at the oldest ages: Perks's, and its two special cases."""

from collections.abc import Sequence

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.law import FREE, Law, Nested, log_line
from qxflow.graduation.laws.gompertz import SLOPE, at_birth, senescence
from qxflow.graduation.laws.makeham import CONSTANT, MAKEHAM, PER_CENT, king_hardy


class Kannisto(Law):
    name = "kannisto"
    formula = "mu(x) = b e^(cx) / (1 + b e^(cx))"
    bounds = (FREE, SLOPE)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        odds = senescence(x, *theta)
        return odds / (1 + odds)

    def published(self, theta: Floats) -> dict[str, object]:
        return {"b": at_birth(*theta), "c": float(theta[1] / 10)}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        return [log_line(cells)]


class Thatcher(Law):
    name = "thatcher"
    formula = "mu(x) = a + b e^(cx) / (1 + b e^(cx))"
    bounds = (CONSTANT, FREE, SLOPE)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        return PER_CENT * theta[0] + KANNISTO.hazard(x, theta[1:])

    def published(self, theta: Floats) -> dict[str, object]:
        return {"a": float(PER_CENT * theta[0]), **KANNISTO.published(theta[1:])}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        return [king_hardy(cells)]

    def nested(self) -> Sequence[Nested]:
        return [Nested(KANNISTO, 0)]


class Perks(Law):
    """The last working parameter is d / b: 0 is Makeham's law, and 1 Thatcher's."""

    name = "perks"
    formula = "mu(x) = a + b e^(cx) / (1 + d e^(cx))"
    bounds = (CONSTANT, FREE, SLOPE, (0.0, np.inf))

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        constant, level, slope, braking = theta
        growth = senescence(x, level, slope)
        return PER_CENT * constant + growth / (1 + braking * growth)

    def published(self, theta: Floats) -> dict[str, object]:
        return {**THATCHER.published(theta[:3]), "d": float(theta[3] * at_birth(*theta[1:3]))}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        """A curve that has levelled off within the data, which neither nested law can start."""
        level, slope = log_line(cells)
        plateau = 2 * cells.deaths.sum() / cells.exposure.sum()
        return [(0.0, level + 2, max(slope, 0.0) + 0.5, 1 / plateau)]

    def nested(self) -> Sequence[Nested]:
        return [Nested(MAKEHAM, 3), Nested(THATCHER, 3, (1.0,))]


KANNISTO, THATCHER, PERKS = Kannisto(), Thatcher(), Perks()
