"""A fitted member of the age-period-cohort family, and the cells that it can use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from qxflow.core.arrays import Floats, Integers
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.spans import written_as_spans
from qxflow.projection.age_period_cohort import Effects, Engine, Terms
from qxflow.projection.indices import Indices
from qxflow.projection.model import NUDGE, Model, Parameter
from qxflow.projection.newton import error_directions, minimise
from qxflow.projection.observed import FEWEST_YEARS, NotFittedError, Observed
from qxflow.projection.processes import IndexModel, autoregression

Clipped = Annotated[int, Field(ge=0)]

_FEWEST_COHORTS = 5
# No death rate is this low: an estimate that gets here is on its way to minus infinity.
_RUNAWAY_LOG_HAZARD = -18.0


@dataclass(frozen=True, kw_only=True, eq=False)
class AgePeriodCohort(Model):
    engine: Engine
    index: IndexModel

    @property
    def edf(self) -> float:
        terms = self.engine.terms
        return float(len(self.theta) - terms.constraints - terms.level_cohorts)

    @cached_property
    def indices(self) -> tuple[Indices, ...]:
        engine, effects = self.engine, self.engine.unpack(self.theta[None])
        weights = self.observed.weights[self.observed.used]
        names = numbered("kappa", engine.terms.indices)
        period = Indices.fitted(names, effects.kappa[0], engine.years, weights, self.index)
        if engine.terms.cohort_degree is None:
            return (period,)
        # Once a parabola is taken out of gamma, what is left returns to its mean.
        integrated = engine.terms.cohort_degree < 2
        process = autoregression(engine.cohorts, effects.gamma[0], integrated=integrated)
        return period, Indices(("gamma",), effects.gamma, (process,), "cohort")

    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        return self._carried_on(theta, years).log_hazard(self._cohorts(years)[1])

    @cached_property
    def expected(self) -> Floats:
        """The cells fitted need no index carried on."""
        size, expected = self.engine.size, np.zeros(self.observed.exposure.shape)
        log_hazard = self.engine.log_hazard(self.theta[None])[0]
        expected[:, self.observed.used] = size * np.exp(np.where(size, log_hazard, 0))
        return expected

    def simulate(self, years: Integers, paths: int, random: np.random.Generator) -> Floats:
        cohorts, of_cell = self._cohorts(years)
        alpha, beta, kappa, gamma = self._carried_on(self.theta[None], years)
        kappa = kappa + self.indices[0].errors(years, paths, random)
        if gamma.size:
            gamma = gamma + self.indices[1].errors(cohorts, paths, random)[:, 0]
        return Effects(alpha, beta, kappa, gamma).log_hazard(of_cell)

    def trend_variance(self, years: Integers) -> Floats:
        variance = self.indices[0].variance(self.engine.unpack(self.theta[None]).beta[0], years)
        if len(self.indices) > 1:
            cohorts, of_cell = self._cohorts(years)
            variance += self.indices[1].variance(np.ones((1, 1)), cohorts)[0, of_cell]
        return variance

    def refit(self, deaths: Floats) -> Floats:
        return likeliest(self.engine, self.theta, deaths[:, :, self.observed.used])

    def parameters(self, theta: Floats) -> list[Parameter]:
        engine, effects, period = self.engine, self.engine.unpack(theta), self.indices[0]
        found = []
        if engine.terms.alpha:
            found.append(Parameter("alpha", effects.alpha, "age", engine.ages))
        if engine.terms.free_beta:
            found.append(Parameter("beta", effects.beta[:, 0], "age", engine.ages))
        sigma = np.sqrt((period.innovations(effects.kappa) ** 2).sum(axis=2) / period.freedom)
        for i, suffix in enumerate(numbered("", engine.terms.indices)):
            found += [
                Parameter(f"kappa{suffix}", effects.kappa[:, i], "year", engine.years),
                Parameter(
                    f"drift{suffix}", period.process(i).slope(effects.kappa[:, i]), of_trend=True
                ),
                Parameter(f"sigma{suffix}", sigma[:, i], of_trend=True),
            ]
        if len(engine.cohorts):
            found.append(Parameter("gamma", effects.gamma, "cohort", engine.cohorts))
        return found

    def _directions(self) -> Floats:
        engine = self.engine
        free = error_directions(engine.information(self.theta), engine.terms.constraints)
        return (engine.constrained(self.theta + NUDGE * free) - self.theta) / NUDGE

    def _cohorts(self, years: Integers) -> tuple[Integers, Integers]:
        """The cohorts met in these years, and the place among them of each cell's."""
        born = years - self.ages[:, None]
        return np.arange(born.min(), born.max() + 1), born - born.min()

    def _carried_on(self, theta: Floats, years: Integers) -> Effects:
        alpha, beta, kappa, gamma = self.engine.unpack(theta)
        if gamma.size:
            gamma = self.indices[1].central(gamma[:, None], self._cohorts(years)[0])[:, 0]
        return Effects(alpha, beta, self.indices[0].central(kappa, years), gamma)


def numbered(name: str, count: int) -> tuple[str, ...]:
    return (name,) if count == 1 else tuple(f"{name}{i + 1}" for i in range(count))


def fit_terms(observed: Observed, terms: Terms, index: IndexModel) -> AgePeriodCohort:
    """The Poisson fit of these terms, on cells that `usable` has passed."""
    engine = engine_for(observed, terms)
    deaths = observed.deaths[None, :, observed.used]
    theta = likeliest(engine, engine.pack(first_guess(engine, deaths)), deaths)[0]
    return AgePeriodCohort(observed=observed, theta=theta, engine=engine, index=index)


def engine_for(observed: Observed, terms: Terms) -> Engine:
    born = (observed.years - observed.ages[:, None])[observed.exposure > 0]
    cohorts = np.unique(born[:0] if terms.cohort_degree is None else born)
    used = observed.used
    return Engine(terms, observed.ages, observed.years[used], cohorts, observed.exposure[:, used])


def likeliest(engine: Engine, start: Floats, deaths: Floats) -> Floats:
    theta = minimise(engine, start, deaths)
    lowest = engine.log_hazard(theta).min(axis=(1, 2), where=engine.size > 0, initial=0)
    theta[lowest < _RUNAWAY_LOG_HAZARD] = np.nan
    return engine.constrained(theta)


def first_guess(engine: Engine, deaths: Floats) -> Effects:
    """Each age's pooled rate, moved up or down as a whole in each year."""
    terms, ages = engine.terms, len(engine.ages)
    at_risk = engine.size.sum(axis=1)
    rate = np.maximum(deaths.sum(axis=2), 0.5) / np.where(at_risk > 0, at_risk, np.nan)
    known = at_risk > 0
    by_age = np.log(np.where(known, rate, 1.0))
    by_year = np.log(deaths.sum(axis=1) / (np.exp(by_age) @ engine.size))
    beta = np.full((1, ages), 1 / ages) if terms.loadings is None else terms.loadings
    alpha = by_age * terms.alpha
    rest = (by_age - alpha)[:, :, None] + by_year[:, None]
    kappa = np.linalg.pinv(beta.T * known[:, None]) @ rest
    return Effects(alpha, beta[None], kappa, np.zeros((1, len(engine.cohorts))))


def usable(
    observed: Observed, *, by_age: bool = True, cohorts_clipped: int | None = None
) -> Observed:
    """The cells without the ages, years and cohorts whose own parameter would be infinite."""
    observed.require()
    if by_age:
        observed = _without_thin_ends(observed)
    if cohorts_clipped is not None:
        observed = _without_thin_cohorts(observed, cohorts_clipped)
    silent = observed.used & ~observed.deaths.any(axis=0)
    if silent.any():
        message = Message(
            "There are no deaths in {years}: the projection leaves these years out, and so "
            "overstates mortality unless their deaths are simply missing.",
            years=written_as_spans(observed.years[silent]),
        )
        observed = observed.only(~silent).noting(Finding("projection_deathless_years", message))
    observed.require()
    thin = (observed.deaths > 0).sum(axis=1) < 2
    if by_age and thin.any():
        raise NotFittedError(
            Message(
                "Some ages have too few deaths for a level and a trend of their own: {ages}. "
                "Narrow the ages, or use lee_carter_parametric, brass or cox.",
                ages=written_as_spans(observed.ages[thin]),
            )
        )
    return observed


def _without_thin_ends(observed: Observed) -> Observed:
    """Down to the longest run of ages with deaths in several years, if it has nearly all."""
    enough = (observed.deaths > 0).sum(axis=1) >= FEWEST_YEARS
    if enough.all() or not enough.any():
        return observed
    edges = np.flatnonzero(np.diff(np.r_[False, enough, False])).reshape(-1, 2)
    kept = max((slice(*edge) for edge in edges), key=lambda run: observed.deaths[run].sum())
    if observed.deaths[kept].sum() < 0.95 * observed.deaths.sum():
        return observed
    message = Message(
        "Ages {ages} have too few deaths for a trend of their own, and are left out of the "
        "projection.",
        ages=written_as_spans(np.delete(observed.ages, kept)),
    )
    return observed.within(ages=kept).noting(Finding("projection_ages_left_out", message))


def _without_thin_cohorts(observed: Observed, clipped: int) -> Observed:
    born = observed.years - observed.ages[:, None]
    seen = np.unique(born[observed.exposure > 0])
    kept = np.intersect1d(seen[clipped : len(seen) - clipped], born[observed.deaths > 0])
    if len(kept) < _FEWEST_COHORTS:
        raise NotFittedError(
            Plural(
                "Only {count} cohort is left for the cohort term.",
                "Only {count} cohorts are left for the cohort term.",
                len(kept),
                count=len(kept),
            )
        )
    if len(kept) == len(seen):
        return observed
    message = Message(
        "The cohorts {cohorts} are seen too little to have an effect of their own: they take "
        "one from their neighbours.",
        cohorts=written_as_spans(np.setdiff1d(seen, kept)),
    )
    finding = Finding("projection_cohorts_left_out", message)
    return observed.only(np.isin(born, kept)).noting(finding)
