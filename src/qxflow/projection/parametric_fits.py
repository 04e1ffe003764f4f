"""Poisson fits of a formula that has a handful of parameters, many at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats
from qxflow.projection.newton import damped, minimise, solve

# From parameters [fits, p] and covariates [fits, k, cells] to the log hazard [fits, cells] and
# its derivatives [fits, p, cells].
Formula = Callable[[Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Curve:
    """Parameters stay within `lower` and `upper`; those that are `fixed` keep their start."""

    formula: Formula
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    fixed: ArrayLike = False

    def fit(self, start: Floats, deaths: Floats, exposure: Floats, covariates: Floats) -> Floats:
        """Parameters [..., p] for deaths [..., cells]; the other arrays broadcast to them."""
        *fits, cells = deaths.shape
        data = np.empty((*fits, 2 + covariates.shape[-2], cells))
        data[..., 0, :], data[..., 1, :], data[..., 2:, :] = deaths, exposure, covariates
        start = np.broadcast_to(start, (*fits, start.shape[-1])).reshape(-1, start.shape[-1])
        return minimise(self, start, data.reshape(len(start), -1, cells)).reshape(*fits, -1)

    def information(self, theta: Floats, exposure: Floats, covariates: Floats) -> Floats:
        log_hazard, slopes = self.formula(theta, covariates)
        return (slopes * (exposure * np.exp(log_hazard))[:, None]) @ slopes.mT

    def loss(self, theta: Floats, data: Floats) -> Floats:
        log_hazard, _ = self.formula(theta, data[:, 2:])
        return 2 * (data[:, 1] * np.exp(log_hazard) - data[:, 0] * log_hazard).sum(axis=1)

    def step(self, theta: Floats, data: Floats, damping: Floats) -> tuple[Floats, Floats]:
        log_hazard, slopes = self.formula(theta, data[:, 2:])
        expected = data[:, 1] * np.exp(log_hazard)
        score = (slopes @ (data[:, 0] - expected)[..., None])[..., 0]
        lower, upper = np.asarray(self.lower), np.asarray(self.upper)
        blocked = ((theta <= lower) & (score < 0)) | ((theta >= upper) & (score > 0))
        free = ~(blocked | np.asarray(self.fixed))
        slopes, score = slopes * free[..., None], score * free
        information = damped((slopes * expected[:, None]) @ slopes.mT, damping)
        step = solve(information, score[..., None])[..., 0]
        return np.clip(theta + step, lower, upper), (step * score).sum(axis=1)
