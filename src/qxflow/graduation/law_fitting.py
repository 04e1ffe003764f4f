"""Fits any law, by any criterion, and gives it intervals, other ages and refits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.cells import Cells
from qxflow.core.messages import Message
from qxflow.graduation.bands import Bands
from qxflow.graduation.criteria import Criterion, Loss, Poisson, Transform, Weights, loss_for
from qxflow.graduation.fit import GraduationFit, declined, graduated, too_thin
from qxflow.graduation.law import Curve, Law, YearlyHazard
from qxflow.graduation.optimiser import Minimum, Model, minimise, with_slopes


class Engine:
    """One set of cells and one loss. It remembers each law's solution, for those that nest it."""

    def __init__(self, cells: Cells, loss: Loss, yearly: YearlyHazard = "integrated") -> None:
        self.cells, self.loss, self.yearly = cells, loss, yearly
        self.bands = Bands(cells)
        self._solved: dict[Law, tuple[Floats, bool]] = {}

    def fit(self, law: Law, *, searched: int = 0) -> GraduationFit:
        """`searched` counts what was fitted outside the law's parameters, such as knots."""
        if (reason := too_thin(self.cells, len(law.bounds) + searched)) is not None:
            return declined(law.name, self.cells, reason)
        theta, converged = self.solve(law)
        if not converged:
            return declined(law.name, self.cells, self._failure(law, theta))
        solution = Solution(law, self.yearly, theta, self._covariance(law, theta))
        return graduated(
            law.name,
            self.cells,
            *solution.at(self.bands.ages),
            edf=float(len(theta) + searched),
            parameters=law.published(theta),
            formula=law.formula + self._convention(law),
            findings=self.loss.findings,
            forces_total=self.loss.by_likelihood,
            refitter=solution.refit,
            extender=solution.at,
        )

    def solve(self, law: Law) -> tuple[Floats, bool]:
        if law not in self._solved:
            inherited = [inner.embed(self.solve(inner.law)[0]) for inner in law.nested()]
            starts = np.array([*inherited, *law.starts(self.cells)], dtype=np.float64)
            found = self.descend(law, starts, tolerance=1e-11)
            # A local minimum that is worse than a nested law's fit is no solution.
            sound = found.converged & (found.value <= self._best_of(law, starts[: len(inherited)]))
            best = np.where(sound, found.value, np.inf) if sound.any() else found.value
            self._solved[law] = found.theta[best.argmin()], bool(sound.any())
        return self._solved[law]

    def descend(self, law: Law, starts: Floats, tolerance: float) -> Minimum:
        lower, upper = np.array(law.bounds).T
        return minimise(self._model(law), self.loss, starts, (lower, upper), tolerance)

    def _model(self, law: Law) -> Model:
        curve = Curve(law, self.bands.ages, self.yearly)
        return lambda theta: self.loss.response(self.bands.total(curve(theta)))

    def _best_of(self, law: Law, thetas: Floats) -> float:
        if not len(thetas):
            return np.inf
        with np.errstate(all="ignore"):
            response = self._model(law)(thetas)
            terms = self.loss.terms(response, np.arange(len(thetas)))
            allowed = terms.value * (1 + 1e-9) + 1e-12 * (terms.curvature * response**2).sum(axis=1)
        return float(np.nan_to_num(allowed, nan=np.inf).min())

    def _covariance(self, law: Law, theta: Floats) -> Floats:
        """The Poisson noise of the crude rates, carried through the equations that were solved.

        For the likelihood this is the inverse information; for least squares, the sandwich.
        """
        response, slopes = (part[0] for part in with_slopes(self._model(law), theta[None]))
        weighted = slopes * self.loss.terms(response, np.arange(1)).curvature
        information = weighted @ slopes.T
        diagonal = np.diag(information)
        unit = 1 / np.sqrt(np.where(diagonal > 1e-16 * diagonal.max(), diagonal, np.inf))
        scale = np.outer(unit, unit)
        inverse = scale * np.linalg.pinv(information * scale, rcond=1e-11, hermitian=True)
        influence = inverse @ weighted @ self.loss.response(np.eye(len(response))).T
        hazard = self.bands.total(Curve(law, self.bands.ages, self.yearly)(theta))
        return (influence * hazard * self.cells.widths / self.cells.exposure) @ influence.T

    def _failure(self, law: Law, theta: Floats) -> Message:
        hazard = np.nan_to_num(Curve(law, self.bands.ages, self.yearly)(theta))
        if hazard.min() < 1e-8:
            age = int(self.bands.ages[hazard.argmin()])
            return Message("its best fit has a rate of zero at age {age}", age=age)
        return Message("its parameters do not settle: these data do not determine them all")

    def _convention(self, law: Law) -> str:
        if law.by_year:
            return ""
        if self.yearly == "at_age":
            return "; q(x) = 1 - exp(-mu(x))"
        return "; q(x) = 1 - exp(-∫ mu(x + t) dt), 0 ≤ t ≤ 1"


@dataclass(frozen=True)
class Solution:
    law: Law
    yearly: YearlyHazard
    theta: Floats
    covariance: Floats

    def at(self, ages: Integers) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            curve = Curve(self.law, ages, self.yearly)
            hazard, slopes = (part[0] for part in with_slopes(curve, self.theta[None]))
            relative = np.nan_to_num(slopes / hazard, posinf=0, neginf=0)
        return np.where(hazard >= 0, hazard, np.nan), relative.T @ self.covariance @ relative

    def refit(self, cells: Cells, deaths: Floats) -> Floats:
        """By likelihood, however the law was first fitted: least squares would bias the draws."""
        engine = Engine(cells, Poisson(cells, deaths), self.yearly)
        found = engine.descend(self.law, np.tile(self.theta, (len(deaths), 1)), tolerance=1e-5)
        return np.maximum(Curve(self.law, engine.bands.ages, self.yearly)(found.theta), 0.0)


def method_of(law: Law) -> Callable[..., GraduationFit]:
    """A law without options of its own, as a method of the registry."""

    def method(
        cells: Cells,
        *,
        criterion: Criterion = "poisson",
        transform: Transform | None = None,
        weights: Weights | None = None,
        hazard: YearlyHazard = "integrated",
    ) -> GraduationFit:
        return Engine(cells, loss_for(cells, criterion, transform, weights), hazard).fit(law)

    return method
