"""Heligman and Pollard's law: childhood, the accident hump and senescence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.criteria import Criterion, Transform, Weights, loss_for
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.law import FREE, Law, Nested, log_line
from qxflow.graduation.law_fitting import Engine
from qxflow.graduation.laws.gompertz import SLOPE, at_birth, senescence

_PER_THOUSAND = 0.001
_CHILDHOOD_ENDS = 10


def _logs(lowest: float, highest: float) -> tuple[float, float]:
    return math.log(lowest), math.log(highest)


# Wide, but such that each term keeps its meaning: ln A, ln B, ln C, then D, ln E, ln F, G and H.
_CHILD = (_logs(1e-30, 0.5), _logs(1e-6, 5), _logs(0.01, 1))
_ADULT = ((0.0, 1000.0), _logs(0.1, 100), _logs(10, 100), FREE, SLOPE)


@dataclass(frozen=True)
class HeligmanPollard(Law):
    adult: bool

    name = "heligman_pollard"
    by_year = True

    @property
    def formula(self) -> str:
        childhood = "" if self.adult else "A^((x + B)^C) + "
        return f"q(x) / (1 - q(x)) = {childhood}D exp(-E ln(x / F)^2) + G H^x"

    @property
    def bounds(self) -> Sequence[tuple[float, float]]:
        return _ADULT if self.adult else (*_CHILD, *_ADULT)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        height, log_e, log_f, level, slope = theta[-5:]
        hump = _PER_THOUSAND * height * np.exp(-np.exp(log_e) * (np.log(x) - log_f) ** 2)
        odds = hump + senescence(x, level, slope)
        if not self.adult:
            log_a, log_b, log_c = theta[:3]
            odds += np.exp(log_a * np.exp(np.exp(log_c) * np.log(x + np.exp(log_b))))
        return np.log1p(odds)

    def published(self, theta: Floats) -> dict[str, object]:
        *childhood, height, log_e, log_f, level, slope = theta.tolist()
        return {
            **{name: math.exp(value) for name, value in zip("ABC", childhood, strict=False)},
            "D": _PER_THOUSAND * height,
            "E": math.exp(log_e),
            "F": math.exp(log_f),
            "G": at_birth(level, slope),
            "H": math.exp(slope / 10),
        }

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        """The hump has several local optima, so it is tried young, middle-aged and old."""
        level, slope = log_line(cells, from_age=50)
        rates = (cells.deaths + 0.5) / cells.exposure
        first = float(np.clip(np.interp(1, cells.ages, rates), 1e-5, 0.1))
        childhood = () if self.adult else (math.log(first), math.log(0.02), math.log(0.12))
        starts = []
        for age, sharpness in ((22, 10), (40, 1.5), (55, 10), (80, 5)):
            height = 0.5 * min(float(np.interp(age, cells.ages, rates)), 0.1) / _PER_THOUSAND
            for line in ((level, slope), (level - 1, max(slope, 1.0))):
                starts.append((*childhood, height, math.log(sharpness), math.log(age), *line))
        return starts

    def nested(self) -> Sequence[Nested]:
        no_childhood = (_CHILD[0][0], 0.0, 0.0)
        return [] if self.adult else [Nested(HeligmanPollard(adult=True), 0, no_childhood)]


def heligman_pollard(
    cells: Cells,
    *,
    adult: bool | None = None,
    criterion: Criterion = "poisson",
    transform: Transform | None = None,
    weights: Weights | None = None,
) -> GraduationFit:
    """The `adult` form has no childhood term; it is the default when there are no children."""
    law = HeligmanPollard(bool(cells.ages[0] >= _CHILDHOOD_ENDS) if adult is None else adult)
    return Engine(cells, loss_for(cells, criterion, transform, weights)).fit(law)
