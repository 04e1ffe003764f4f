"""The age-period-cohort engine: ln mu = alpha(x) + sum of beta(x) kappa(t) + gamma(t - x).

A parameter of age meets no other age, so Newton's equations are solved age by age and leave one
small system in the years and cohorts. No design matrix is ever built.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.projection.newton import damped, solve

# A constraint, as information: this many times that of all the deaths.
_FIRMLY = 100.0


@dataclass(frozen=True)
class Terms:
    """What a member of the family is made of.

    `loadings` are its fixed functions of age, [indices, ages]; without them it has one index,
    whose beta is estimated. A model with a cohort term gives the `cohort_degree` of the
    polynomial in gamma that its other terms can absorb. With `level_cohorts`, gamma is held to
    have no linear trend, although they cannot quite absorb one.
    """

    alpha: bool = True
    loadings: Floats | None = None
    cohort_degree: int | None = None
    level_cohorts: bool = False

    @property
    def free_beta(self) -> bool:
        return self.loadings is None

    @property
    def indices(self) -> int:
        return 1 if self.loadings is None else len(self.loadings)

    @property
    def constraints(self) -> int:
        on_gamma = 0 if self.cohort_degree is None else self.cohort_degree + 1
        return self.alpha * self.indices + self.free_beta + on_gamma


class Effects(NamedTuple):
    """Each has the fits as its first axis."""

    alpha: Floats  # ages
    beta: Floats  # indices, ages
    kappa: Floats  # indices, years
    gamma: Floats  # cohorts

    def log_hazard(self, cohort_of_cell: Integers) -> Floats:
        surface = self.beta.mT @ self.kappa + self.alpha[:, :, None]
        return surface + self.gamma[:, cohort_of_cell] if self.gamma.size else surface


@dataclass(frozen=True)
class Engine:
    """Fits deaths by Poisson likelihood, `size` being the exposure.

    With `least_squares`, it fits log hazards, `size` being their weights, and skips NaN. A cell
    of size 0 does not count; the others must belong to `cohorts` if there is a cohort term.
    """

    terms: Terms
    ages: Integers
    years: Integers
    cohorts: Integers
    size: Floats
    least_squares: bool = False

    @property
    def cohort_of_cell(self) -> Integers:
        if not len(self.cohorts):
            return self.cohorts
        found = np.searchsorted(self.cohorts, self.years - self.ages[:, None])
        return np.minimum(found, len(self.cohorts) - 1)

    def pack(self, effects: Effects) -> Floats:
        """One row of parameters for each fit: age by age, then kappa, then gamma."""
        by_age = [effects.alpha] * self.terms.alpha + [effects.beta[:, 0]] * self.terms.free_beta
        parts = [np.stack(by_age, axis=-1)] if by_age else []
        fits = len(effects.kappa)
        return np.hstack([part.reshape(fits, -1) for part in (*parts, *effects[2:])])

    def unpack(self, theta: Floats) -> Effects:
        fits, ages, terms = len(theta), len(self.ages), self.terms
        width = terms.alpha + terms.free_beta
        first, last = ages * width, ages * width + terms.indices * len(self.years)
        by_age = theta[:, :first].reshape(fits, ages, width)
        return Effects(
            by_age[:, :, 0] if terms.alpha else np.zeros((fits, ages)),
            by_age[:, None, :, -1]
            if terms.loadings is None
            else np.tile(terms.loadings, (fits, 1, 1)),
            theta[:, first:last].reshape(fits, terms.indices, -1),
            theta[:, last:],
        )

    def log_hazard(self, theta: Floats) -> Floats:
        return self.unpack(theta).log_hazard(self.cohort_of_cell)

    def constrained(self, theta: Floats) -> Floats:
        """The same rates from parameters with sum beta = 1, sum kappa = 0 and no trend in gamma."""
        alpha, beta, kappa, gamma = self.unpack(theta)
        if self.terms.cohort_degree is not None:
            gamma, trend = self._without_trend(gamma, self.terms.cohort_degree)
            level = trend.mean(axis=2) * self.terms.alpha
            alpha = alpha + level
            if self.terms.loadings is not None:
                kappa = kappa + np.linalg.pinv(self.terms.loadings.T) @ (trend - level[:, :, None])
        if self.terms.alpha:
            mean = kappa.mean(axis=2, keepdims=True)
            alpha, kappa = alpha + (beta * mean).sum(axis=1), kappa - mean
        if self.terms.free_beta:
            total = beta.sum(axis=2, keepdims=True)
            beta, kappa = beta / total, kappa * total
        return self.pack(Effects(alpha, beta, kappa, gamma))

    def loss(self, theta: Floats, data: Floats) -> Floats:
        fitted = self.log_hazard(theta)
        if self.least_squares:
            return (self.size * (data - fitted) ** 2).sum(axis=(1, 2), where=~np.isnan(data))
        return 2 * (self.size * np.exp(fitted) - data * fitted).sum(axis=(1, 2))

    def step(self, theta: Floats, data: Floats, damping: Floats) -> tuple[Floats, Floats]:
        effects = self.unpack(theta)
        fitted = effects.log_hazard(self.cohort_of_cell)
        if self.least_squares:
            weight = self.size * ~np.isnan(data)
            residual = weight * (np.nan_to_num(data) - fitted)
        else:
            weight = self.size * np.exp(fitted)
            residual = data - weight
        of_age, across, of_time = self._information(effects, weight)
        age_score = (residual @ self._age_factors(effects).mT)[..., None]
        time_score = self._to_time(effects.beta, residual)[..., None]

        fits, size = len(theta), of_time.shape[-1]
        inverse = _inverse(damped(of_age, damping))
        pull = (inverse @ across).reshape(fits, -1, size)
        own_step = (inverse @ age_score).reshape(fits, -1, 1)
        across = across.reshape(fits, -1, size)
        reduced = damped(of_time, damping) - across.mT @ pull
        time_step = solve(reduced, time_score - across.mT @ own_step)
        if self.terms.level_cohorts:
            tilt = self._tilt(size)
            along = solve(reduced, np.broadcast_to(tilt, time_step.shape))
            time_step -= along * (tilt.T @ time_step) / (tilt.T @ along)
        step = np.hstack([own_step - pull @ time_step, time_step])[..., 0]
        score = np.hstack([age_score.reshape(fits, -1), time_score[..., 0]])
        return theta + step, (step * score).sum(axis=1)

    def information(self, theta: Floats) -> Floats:
        """Fisher's information of one Poisson fit."""
        weight = self.size * np.exp(self.log_hazard(theta[None]))
        of_age, across, of_time = (
            m[0] for m in self._information(self.unpack(theta[None]), weight)
        )
        across = across.reshape(-1, len(of_time))
        if self.terms.level_cohorts:
            tilt = self._tilt(len(of_time))
            of_time = of_time + _FIRMLY * weight.sum() * tilt @ tilt.T
        diagonal = np.einsum("xab,xy->xayb", of_age, np.eye(len(self.ages)))
        return np.block([[diagonal.reshape(len(across), len(across)), across], [across.T, of_time]])

    def _tilt(self, size: int) -> Floats:
        """The unit column, among the parameters of time, that is gamma's linear trend."""
        trend = self.cohorts - self.cohorts.mean()
        return np.pad(trend / np.linalg.norm(trend), (size - len(trend), 0))[:, None]

    def _age_factors(self, effects: Effects) -> Floats:
        """What multiplies each parameter of an age, [fits, parameters, years]."""
        factors = np.concatenate([np.ones_like(effects.kappa[:, :1]), effects.kappa[:, :1]], axis=1)
        return factors[:, [self.terms.alpha, self.terms.free_beta]]

    def _information(self, effects: Effects, weight: Floats) -> tuple[Floats, Floats, Floats]:
        """Its blocks: within each age, between an age and time, and within time."""
        fits, ages, years = weight.shape
        beta, periods = effects.beta, self.terms.indices * years
        factors = self._age_factors(effects)
        weighted = weight[:, :, None] * factors[:, None]
        of_age = weighted @ factors.mT[:, None]
        across = weighted[:, :, :, None] * beta.mT[:, :, None, :, None]
        across = across.reshape(fits, ages, factors.shape[1], periods)

        of_time = np.zeros((fits, periods + len(self.cohorts), periods + len(self.cohorts)))
        place = np.arange(periods).reshape(-1, years)
        of_time[:, place[:, None], place] = (beta[:, :, None] * beta[:, None]) @ weight[:, None]
        if len(self.cohorts):
            age, year, cohort = self._cells()
            on_gamma = np.zeros((*across.shape[:-1], len(self.cohorts)))
            on_gamma[:, age, :, cohort] = weighted[:, age, :, year]
            across = np.concatenate([across, on_gamma], axis=-1)
            shared = weight[:, None, age, year] * beta[:, :, age]
            of_time[:, place[:, year], periods + cohort] = shared
            of_time[:, periods + cohort, place[:, year]] = shared
            own = np.arange(periods, of_time.shape[-1])
            of_time[:, own, own] = self._by_cohort(weight)
        return of_age, across, of_time

    def _to_time(self, beta: Floats, residual: Floats) -> Floats:
        by_year = (beta @ residual).reshape(len(residual), -1)
        return np.hstack([by_year, self._by_cohort(residual)]) if len(self.cohorts) else by_year

    def _by_cohort(self, values: Floats) -> Floats:
        age, year, cohort = self._cells()
        sheared = np.zeros((len(values), len(self.ages), len(self.cohorts)))
        sheared[:, age, cohort] = values[:, age, year]
        return sheared.sum(axis=1)

    def _cells(self) -> tuple[Integers, Integers, Integers]:
        age, year = np.nonzero(self.size)
        return age, year, self.cohort_of_cell[age, year]

    def _without_trend(self, gamma: Floats, degree: int) -> tuple[Floats, Floats]:
        """Gamma less its polynomial trend, and that trend in each cell."""
        centre, powers = self.cohorts.mean(), np.arange(degree + 1)
        basis = (self.cohorts - centre)[:, None] ** powers
        coefficients = gamma @ np.linalg.pinv(basis).T
        in_cells = (self.years - self.ages[:, None] - centre)[:, :, None] ** powers
        return gamma - coefficients @ basis.T, np.einsum("fp,xtp->fxt", coefficients, in_cells)


def _inverse(blocks: Floats) -> Floats:
    """Inverts symmetric matrices of size 2 or less by formula, as there are thousands of them."""
    if blocks.shape[-1] < 2:
        return 1 / blocks
    determinant = blocks[..., :1, :1] * blocks[..., 1:, 1:] - blocks[..., :1, 1:] ** 2
    return blocks[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]]) / determinant
