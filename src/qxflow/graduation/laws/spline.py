"""A regression spline of the log hazard, so that no rate is ever negative."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.core.errors import InputError
from qxflow.core.messages import Plural
from qxflow.graduation.bands import Bands
from qxflow.graduation.criteria import Criterion, Transform, Weights, loss_for
from qxflow.graduation.fit import GraduationFit, declined
from qxflow.graduation.law import FREE, Law
from qxflow.graduation.law_fitting import Engine
from qxflow.graduation.laws.gompertz_makeham import in_age, power_series

_MOST_KNOTS = 10
_LEAST_PIECE = 3  # ages with deaths between two knots, or a knot and an end


def truncated_powers(x: Floats, degree: int, knots: Sequence[float]) -> Floats:
    """Ages by terms: 1, x, ..., x^degree, then max(x - knot, 0)^degree for each knot."""
    beyond = np.maximum(x[:, None] - np.asarray(knots), 0) ** degree
    return np.hstack([np.vander(x, degree + 1, increasing=True), beyond])


class Spline(Law):
    """The working parameters are those of a basis made orthogonal over the cells' ages."""

    name = "spline"
    by_year = True

    def __init__(self, cells: Cells, degree: int, knots: Sequence[float]) -> None:
        self.degree, self.knots = degree, sorted(knots)
        ages = Bands(cells).ages
        self.centre, self.span = float(ages.mean()), len(ages) / 2
        triangle = np.linalg.qr(self._powers(ages.astype(np.float64)), mode="r")
        self.rotation = np.linalg.pinv(triangle) * np.sqrt(len(ages))

    @property
    def formula(self) -> str:
        pieces = [f" + c{n} max(x - k{n}, 0)^{self.degree}" for n in range(1, len(self.knots) + 1)]
        return f"ln(-ln(1 - q(x))) = {power_series('a', self.degree + 1)}{''.join(pieces)}"

    @property
    def bounds(self) -> Sequence[tuple[float, float]]:
        return (FREE,) * (self.degree + 1 + len(self.knots))

    def basis(self, x: Floats) -> Floats:
        return self._powers(x) @ self.rotation

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        return np.exp(theta[..., 0].T @ self.basis(x).T)

    def published(self, theta: Floats) -> dict[str, object]:
        polynomial, pieces = np.split(self.rotation @ theta, [self.degree + 1])
        values: dict[str, object] = {**in_age("a", polynomial, self.centre, self.span)}
        for number, (knot, piece) in enumerate(zip(self.knots, pieces, strict=True), start=1):
            values |= {f"k{number}": knot, f"c{number}": float(piece / self.span**self.degree)}
        return values

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        counted = np.maximum(cells.deaths, 0.1 * min(cells.deaths.mean(), 1.0))
        root = np.sqrt(counted)
        design = self.basis(_central_ages(cells)) * root[:, None]
        return [np.linalg.lstsq(design, root * np.log(counted / cells.exposure))[0].tolist()]

    def _powers(self, x: Floats) -> Floats:
        knots = [(knot - self.centre) / self.span for knot in self.knots]
        return truncated_powers((x - self.centre) / self.span, self.degree, knots)


def spline(
    cells: Cells,
    *,
    degree: Annotated[int, Field(ge=1, le=5)] = 3,
    knots: tuple[float, ...] | Annotated[int, Field(ge=0, le=_MOST_KNOTS)] | None = None,
    criterion: Criterion = "poisson",
    transform: Transform | None = None,
    weights: Weights | None = None,
) -> GraduationFit:
    """`knots` are ages, or how many to search for; by default their number is chosen by BIC."""
    engine = Engine(cells, loss_for(cells, criterion, transform, weights))
    if isinstance(knots, tuple):
        first, last = engine.bands.ages[[0, -1]]
        if len(set(knots)) < len(knots) or not all(first < knot < last for knot in knots):
            raise InputError(
                f"The spline cannot have its knots at {', '.join(f'{k:g}' for k in knots)}.",
                f"Give different ages, strictly between {first} and {last}.",
            )
        return engine.fit(Spline(cells, degree, knots))
    fits = _search(engine, degree, _MOST_KNOTS if knots is None else knots, stop=knots is None)
    if knots is None:
        return min((fit for fit in fits if fit.converged), key=lambda f: f.bic, default=fits[0])
    if len(fits) <= knots and fits[-1].converged:
        reason = Plural(
            "the ages with deaths leave no room for {count} knot",
            "the ages with deaths leave no room for {count} knots",
            knots,
            count=knots,
        )
        return declined(Spline.name, cells, reason)
    return fits[-1]


def _search(engine: Engine, degree: int, most: int, stop: bool) -> list[GraduationFit]:
    """Fits with ever more knots. A knot's place counts as a parameter, like its coefficient."""

    def fit_with(knots: list[float]) -> GraduationFit:
        return engine.fit(Spline(engine.cells, degree, knots), searched=len(knots))

    knots: list[float] = []
    fits = [fit_with(knots)]
    while len(knots) < most and fits[-1].converged:
        if stop and len(fits) > 3 and min(f.bic for f in fits[-3:]) > fits[-4].bic:
            break
        if (knot := _best_knot(fits[-1], degree, knots)) is None:
            break
        knots = [*knots, knot]
        fit = fit_with(knots)
        if fit.converged and (moved := _moved(fit, degree, knots)) != knots:
            other = fit_with(moved)
            knots, fit = (moved, other) if other.deviance < fit.deviance else (knots, fit)
        fits.append(fit)
    return fits


def _moved(fit: GraduationFit, degree: int, knots: list[float]) -> list[float]:
    """Each knot in turn put where it serves best, now that the others are there."""
    knots = list(knots)
    for index, knot in enumerate(knots):
        knots[index] = _best_knot(fit, degree, knots[:index] + knots[index + 1 :]) or knot
    return knots


def _best_knot(fit: GraduationFit, degree: int, knots: list[float]) -> float | None:
    """Where a knot beside these would lower the deviance most, to second order about `fit`."""
    cells, x = fit.cells, _central_ages(fit.cells)
    places = x[cells.deaths > 0]
    taken = np.array([0, *np.searchsorted(places, knots), len(places) - 1])
    places = places[np.abs(np.arange(len(places))[:, None] - taken).min(axis=1) >= _LEAST_PIECE]
    if not len(places):
        return None
    root = np.sqrt(fit.expected)
    working = root * np.log(fit.expected / cells.exposure) + (cells.deaths - fit.expected) / root
    present = np.linalg.qr(Spline(cells, degree, knots).basis(x) * root[:, None])[0]
    added = truncated_powers(x, degree, places.tolist())[:, degree + 1 :] * root[:, None]
    added -= present @ (present.T @ added)
    return float(places[((working @ added) ** 2 / (added**2).sum(axis=0)).argmax()])


def _central_ages(cells: Cells) -> Floats:
    return cells.ages + (cells.widths - 1) / 2
