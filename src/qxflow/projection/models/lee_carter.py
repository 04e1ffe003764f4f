"""Lee and Carter (1992): by Poisson likelihood, or by least squares on the log hazard."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.messages import Plural
from qxflow.projection.age_period_cohort import Effects, Terms
from qxflow.projection.family import AgePeriodCohort, engine_for, first_guess, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Model
from qxflow.projection.newton import minimise
from qxflow.projection.observed import NotFittedError, Observed
from qxflow.projection.processes import IndexModel

Criterion = Literal["poisson", "svd", "least_squares"]

_HIGHEST_DEGREE = 6
_KAPPA_ITERATIONS, _KAPPA_TOLERANCE = 50, 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class LeeCarter(AgePeriodCohort):
    criterion: Criterion
    refit_kappa: bool = False
    beta_degree: int | None = None

    @property
    def edf(self) -> float:
        saved = 0 if self.beta_degree is None else len(self.ages) - self.beta_degree - 1
        return super().edf - saved

    def refit(self, deaths: Floats) -> Floats:
        return self.second_stage(self.first_stage(deaths), deaths)

    def first_stage(self, deaths: Floats) -> Floats:
        if self.criterion == "poisson":
            return super().refit(deaths)
        log_rates = self.log_rates(deaths)
        if self.criterion == "svd":
            empty = np.isnan(log_rates).sum(axis=(1, 2))
            theta = self.engine.pack(self.svd(np.nan_to_num(log_rates))[0])
            return self.engine.constrained(np.where(empty[:, None], np.nan, theta))
        weights = (self.engine.size > 0) * self.observed.weights[self.observed.used]
        squares = replace(self.engine, size=weights, least_squares=True)
        return self.engine.constrained(minimise(squares, self.theta, log_rates))

    def second_stage(self, theta: Floats, deaths: Floats) -> Floats:
        effects = self.engine.unpack(theta)
        if self.beta_degree is not None:
            smooth = [_polynomial(self.ages, beta[0], self.beta_degree) for beta in effects.beta]
            effects = effects._replace(beta=np.array(smooth)[:, None])
        if self.refit_kappa:
            totals = deaths[:, :, self.observed.used].sum(axis=1)
            effects = effects._replace(kappa=self._matching(effects, totals))
        return self.engine.constrained(self.engine.pack(effects))

    def log_rates(self, deaths: Floats) -> Floats:
        """NaN in a cell without deaths."""
        deaths = deaths[:, :, self.observed.used]
        return np.log(np.where(deaths > 0, deaths, np.nan) / self.engine.size)

    def svd(self, log_rates: Floats) -> tuple[Effects, Floats]:
        """The effects, and the first component's share of the variance."""
        weights = self.observed.weights[self.observed.used]
        alpha = np.average(log_rates, axis=2, weights=weights)
        centred = (log_rates - alpha[..., None]) * np.sqrt(weights)
        left, values, right = np.linalg.svd(centred, full_matrices=False)
        kappa = values[:, :1, None] * right[:, :1] / np.sqrt(weights)
        effects = Effects(alpha, left.mT[:, :1], kappa, np.zeros((len(alpha), 0)))
        return effects, values[:, 0] ** 2 / (values**2).sum(axis=1)

    def _matching(self, effects: Effects, totals: Floats) -> Floats:
        """The kappa that gives back each year's deaths, by Newton's method on their logarithm."""
        with np.errstate(all="ignore"):
            for _ in range(_KAPPA_ITERATIONS):
                expected = self.engine.size * np.exp(effects.log_hazard(self.engine.cohorts))
                total = expected.sum(axis=1, keepdims=True)
                gap = np.log(totals[:, None] / total)
                if not (np.abs(gap) > _KAPPA_TOLERANCE).any():
                    break
                kappa = effects.kappa + gap * total / (effects.beta @ expected)
                effects = effects._replace(kappa=kappa)
        return np.where(np.abs(gap) <= _KAPPA_TOLERANCE, effects.kappa, np.nan)

    def _directions(self) -> Floats:
        plain = self.criterion == "poisson" and not self.refit_kappa and self.beta_degree is None
        return super()._directions() if plain else Model._directions(self)


def _polynomial(ages: Integers, beta: Floats, degree: int) -> Floats:
    """The nearest polynomial that is negative at no age: a projection, solved through its dual."""
    from scipy.optimize import nnls

    if not np.isfinite(beta).all():
        return beta
    basis, _ = np.linalg.qr(np.vander((ages - ages.mean()) / len(ages), degree + 1))
    lift, _ = nnls(basis.T, -basis.T @ beta)
    return np.maximum(basis @ (basis.T @ (beta + lift)), 0.0)


def _degree_by_aic(ages: Integers, beta: Floats) -> int:
    def aic(degree: int) -> float:
        # Below this, a residual is rounding: a higher degree is not a better one.
        residual = max(((beta - _polynomial(ages, beta, degree)) ** 2).mean(), 1e-18)
        return len(ages) * np.log(residual) + 2 * (degree + 1)

    return min(range(min(_HIGHEST_DEGREE, len(ages) // 3) + 1), key=aic)


def lee_carter(
    observed: Observed,
    *,
    criterion: Criterion = "poisson",
    refit_kappa: bool | None = None,
    smooth_beta: bool = False,
    index: IndexModel = "random_walk",
) -> ProjectionFit:
    observed = usable(observed)
    engine, deaths = engine_for(observed, Terms()), observed.deaths[None]
    start = engine.pack(first_guess(engine, deaths[:, :, observed.used]))[0]
    model = LeeCarter(
        observed=observed, theta=start, engine=engine, index=index, criterion=criterion
    )
    more: dict[str, float] = {}
    if criterion != "poisson":
        model = _ready_for_logarithms(model)
    if criterion == "svd":
        more["variance_share"] = float(model.svd(model.log_rates(deaths))[1][0])
    model = replace(model, theta=model.first_stage(deaths)[0])
    if smooth_beta:
        degree = _degree_by_aic(model.ages, engine.unpack(model.theta[None]).beta[0, 0])
        model, more["beta_degree"] = replace(model, beta_degree=degree), degree
    if refit_kappa is None:
        refit_kappa = smooth_beta or criterion != "poisson"
    model = replace(model, refit_kappa=refit_kappa)
    model = replace(model, theta=model.second_stage(model.theta[None], deaths)[0])
    return ProjectionFit.of("lee_carter", model, "ln mu = alpha(x) + beta(x) kappa(t)", **more)


def _ready_for_logarithms(model: LeeCarter) -> LeeCarter:
    observed = model.observed
    empty = int((observed.deaths[:, observed.used] == 0).sum())
    if empty and model.criterion == "svd":
        raise NotFittedError(
            Plural(
                "The SVD needs the logarithm of every rate, and {cells:,} cell has no deaths. Use "
                "the Poisson likelihood, or narrow the ages.",
                "The SVD needs the logarithm of every rate, and {cells:,} cells have no deaths. "
                "Use the Poisson likelihood, or narrow the ages.",
                empty,
                cells=empty,
            )
        )
    return replace(model, observed=observed.on_logarithms())
