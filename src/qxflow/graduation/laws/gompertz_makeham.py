"""GM(r, s): a polynomial of r terms, and the exponential of one of s terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Field

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.criteria import Criterion, Transform, Weights, loss_for
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.law import FREE, PIVOT, Law, Nested, YearlyHazard, log_line
from qxflow.graduation.law_fitting import Engine
from qxflow.graduation.laws.makeham import PER_CENT, king_hardy

_MOST_TERMS = 6  # in a search by AIC


@dataclass(frozen=True)
class GompertzMakeham(Law):
    """The working polynomials are in (x - centre) / span; the published ones are in x."""

    r: int
    s: int
    centre: float = PIVOT
    span: float = 50.0

    name = "gompertz_makeham"

    @property
    def formula(self) -> str:
        outside = f"{power_series('a', self.r)} + " if self.r else ""
        return f"mu(x) = {outside}exp({power_series('b', self.s)})"

    @property
    def bounds(self) -> Sequence[tuple[float, float]]:
        return (FREE,) * (self.r + self.s)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        t = (x - self.centre) / self.span
        powers = np.vander(t, max(self.r, self.s), increasing=True).T
        outside, inside = np.split(theta[..., 0].T, [self.r], axis=-1)
        return PER_CENT * outside @ powers[: self.r] + np.exp(inside @ powers[: self.s])

    def published(self, theta: Floats) -> dict[str, object]:
        outside = in_age("a", PER_CENT * theta[: self.r], self.centre, self.span)
        inside = in_age("b", theta[self.r :], self.centre, self.span)
        return {"r": self.r, "s": self.s, **outside, **inside}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        if self.s > 2 or self.r > 1:
            return []
        *constant, level, slope = king_hardy(cells) if self.r else log_line(cells)
        return [(*constant, level, slope * self.span / 10)]

    def nested(self) -> Sequence[Nested]:
        r, s = self.r, self.s
        shorter = ((r - 1, s, r - 1), (r, s - 1, r + s - 1))
        return [Nested(GompertzMakeham(r, s), at) for r, s, at in shorter if r >= 0 and s >= 2]


def power_series(letter: str, terms: int) -> str:
    powers = ["", " x", *(f" x^{power}" for power in range(2, terms))]
    return " + ".join(f"{letter}{index}{powers[index]}" for index in range(terms))


def in_age(letter: str, coefficients: Floats, centre: float, span: float) -> dict[str, float]:
    """The coefficients in x of a polynomial in (x - centre) / span."""
    if not len(coefficients):
        return {}
    converted = Polynomial(coefficients, domain=[centre - span, centre + span]).convert().coef
    padded = np.pad(converted, (0, len(coefficients) - len(converted)))
    return {f"{letter}{index}": float(value) for index, value in enumerate(padded)}


def gompertz_makeham(
    cells: Cells,
    *,
    r: Annotated[int, Field(ge=0, le=4)] | None = None,
    s: Annotated[int, Field(ge=2, le=7)] | None = None,
    criterion: Criterion = "poisson",
    transform: Transform | None = None,
    weights: Weights | None = None,
    hazard: YearlyHazard = "integrated",
) -> GraduationFit:
    """An order that is not given is chosen by AIC."""
    engine = Engine(cells, loss_for(cells, criterion, transform, weights), hazard)
    orders = [
        (outside, inside)
        for outside in (range(4) if r is None else [r])
        for inside in (range(2, 6) if s is None else [s])
    ]
    orders = [pair for pair in orders if sum(pair) <= _MOST_TERMS] or orders[:1]
    fits = [engine.fit(GompertzMakeham(*pair)) for pair in orders]
    return min((fit for fit in fits if fit.converged), key=lambda fit: fit.aic, default=fits[0])
