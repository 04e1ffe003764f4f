"""A fitted projection: its table, its simulated futures and its refits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import Z_95, hazard_to_qx
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.fit import Fit
from qxflow.core.table import Table
from qxflow.graduation.statistics import deviance
from qxflow.projection.model import BATCH, Model

Seed = int | Sequence[int]

LONGEST_HORIZON = 500
# Each use of a seed has its own stream, so that paths and redrawn deaths are independent.
_PATHS, _DEATHS = 1, 2


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectionFit(Fit):
    """A model of mortality by age and year. Its surfaces start in the first year observed."""

    solution: Model | None = field(default=None, repr=False)

    @classmethod
    def of(
        cls, method: str, model: Model, formula: str, *findings: Finding, **more: object
    ) -> Self:
        estimates = model.parameters(model.theta[None])
        parameters = {p.name: p.values[0] if p.axis else float(p.values[0]) for p in estimates}
        axes = {f"{p.axis}s": p.at for p in estimates if p.axis}
        return cls(
            method=method,
            converged=True,
            deviance=deviance(model.observed.deaths, model.expected),
            edf=model.edf,
            parameters={**parameters, **axes, **more},
            formula=formula,
            findings=(*model.observed.findings, *findings),
            solution=model,
        )

    @property
    def model(self) -> Model:
        if self.solution is None:
            raise InputError(
                f"{self.method} gave no table: {self.reason}", "Try another method or other ages."
            )
        return self.solution

    @property
    def has_indices(self) -> bool:
        """Whether `simulate` has a trend to draw."""
        return bool(self.model.indices)

    def years(self, until: int | None = None) -> Integers:
        """The years of a surface that ends in `until`; by default, those observed."""
        years = self.model.observed.years
        if until is None:
            return years
        if until % 1 or not years[0] <= until <= years[-1] + LONGEST_HORIZON:
            raise InputError(
                f"A projection of the years {years[0]} to {years[-1]} cannot end in {until}.",
                f"Set `until` to a calendar year, such as {years[-1] + 50}.",
            )
        return np.arange(years[0], int(until) + 1)

    def table(self, until: int | None = None) -> Table:
        """The fitted ages, not yet closed, with 95% intervals of the true rates."""
        years, observed = self.years(until), self.model.observed
        central = self.model.log_hazard(self.model.theta[None], years)[0]
        margin = Z_95 * np.sqrt(self.variance(until))
        return Table(
            self.model.ages,
            to_qx(central),
            years=years,
            lower=to_qx(central - margin),
            upper=to_qx(central + margin),
            name=self.method,
            fitted_ages=(int(observed.ages[0]), int(observed.ages[-1])),
            age_basis=observed.age_basis,
        )

    def variance(self, until: int | None = None) -> Floats:
        """The variance of each log hazard. A published table has only its trend's, or NaN."""
        years, observed = self.years(until), self.model.observed
        trend = self.model.trend_variance(years)
        if not observed.sampled:
            return np.where(trend > 0, trend, np.nan)
        return trend + self.model.sampling_variance(years) + observed.level_variance

    def at_all_ages(self) -> Self | None:
        """A positioned fit carried on to every age of its reference; None for other models."""
        model = self.model.at_all_ages()
        return None if model is None else replace(self, solution=model)

    def simulate(self, paths: int, *, until: int, seed: Seed = 0) -> Floats:
        """Trend risk: qx[paths, ages, years] along random paths of the indices."""
        if not self.has_indices:
            raise InputError(
                f"{self.method} has no index to simulate: its trend is given by a formula or a "
                "reference.",
                "Use `bootstrap` for the error of its parameters.",
            )
        years = self.years(until)
        batches = _batches(paths, seed, _PATHS)
        return np.vstack([to_qx(self.model.simulate(years, *batch)) for batch in batches])

    def bootstrap(self, draws: int, *, until: int | None = None, seed: Seed = 0) -> Floats:
        """Estimation risk: qx[draws, ages, years] refitted on redrawn deaths.

        Each refit is carried on along its own central trend. One that fails is all NaN.
        """
        return self.surfaces(self.refits(draws, seed=seed), until)

    def refits(self, draws: int, *, seed: Seed = 0) -> Floats:
        """The parameter vectors behind `bootstrap`; `model.parameters` names their parts."""
        model = self.model
        if not model.observed.sampled:
            raise InputError(
                "A published table has no deaths to redraw.", "Fit deaths and exposure instead."
            )
        level = model.observed.level_variance
        batches = _batches(draws, seed, _DEATHS)
        return np.vstack([model.refit(model.redraw(*batch, level)) for batch in batches])

    def surfaces(self, refits: Floats, until: int | None = None) -> Floats:
        """qx[draws, ages, years] of these parameter vectors."""
        years = self.years(until)
        batches = np.split(refits, range(BATCH, len(refits), BATCH))
        return np.vstack([to_qx(self.model.log_hazard(theta, years)) for theta in batches])


def to_qx(log_hazard: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return hazard_to_qx(np.exp(log_hazard))


def batch_sizes(draws: int, size: int = BATCH) -> list[int]:
    if draws < 1:
        raise InputError(f"{draws} is not a number of draws.", "Ask for one or more.")
    return [min(size, draws - first) for first in range(0, draws, size)]


def _batches(draws: int, seed: Seed, stream: int) -> list[tuple[int, np.random.Generator]]:
    return [
        (size, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, number))))
        for number, size in enumerate(batch_sizes(draws))
    ]
