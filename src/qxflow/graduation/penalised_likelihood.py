"""A likelihood with a penalty on differences of the log hazard, for many rows at once.

Rows differ in their lambda or in their deaths. Laid end to end they make one banded system,
which LAPACK solves in a single call.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from qxflow.core.arrays import Booleans, Floats
from qxflow.graduation.bands import Bands
from qxflow.graduation.criteria import Loss, Terms

_ITERATIONS = 100
_HALVINGS = 30


def difference_penalty(size: int, order: int) -> Floats:
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


class Smoothed(NamedTuple):
    """`theta` is rows by ages, and `factor` the banded Cholesky factor of each row's curvature."""

    theta: Floats
    value: Floats
    factor: Floats
    converged: Booleans

    @property
    def log_determinant(self) -> Floats:
        return 2 * np.log(self.factor[0]).sum(axis=-1)

    def covariance(self, row: int) -> Floats:
        return cho_solve_banded((self.factor[:, row], True), np.eye(self.theta.shape[1]))


class Penalised:
    """The hazard is `base` x exp(theta), and the differences are those of theta."""

    def __init__(self, bands: Bands, loss: Loss, order: int, base: Floats) -> None:
        self.bands, self.loss, self.order, self.base = bands, loss, order, base
        size = len(bands.ages)
        self.penalty = difference_penalty(size, order)
        depth = max(order + 1, bands.widest)
        self._penalty = _diagonals(self.penalty, depth)
        self._weights = bands.weights.sum(axis=1)
        self._together = _diagonals(bands.members @ bands.members.T, bands.widest)

    def solve(self, lambdas: Floats, start: Floats, tolerance: float = 1e-10) -> Smoothed:
        """Newton's method, each step halved until it gains."""
        theta = np.broadcast_to(start, (len(lambdas), len(self.base))).copy()
        value, terms = self._evaluate(theta, lambdas)
        for _ in range(_ITERATIONS):
            gradient, factor = self._linearise(theta, lambdas, terms)
            stacked = (factor.reshape(len(factor), -1), True)
            step = cho_solve_banded(stacked, gradient.ravel(), check_finite=False)
            step = step.reshape(theta.shape)
            converged = (gradient * step).sum(axis=1) <= tolerance * (1 + value)
            if converged.all():
                return Smoothed(theta - step, value, factor, converged)
            for _ in range(_HALVINGS):
                reached, terms = self._evaluate(theta - step, lambdas)
                worse = ~(reached <= value + 1e-7 * (1 + value))
                if not worse.any():
                    break
                step[worse] /= 2
            theta, value = theta - step, reached
        return Smoothed(theta, value, factor, converged)

    def _evaluate(self, theta: Floats, lambdas: Floats) -> tuple[Floats, Terms]:
        with np.errstate(all="ignore"):
            terms = self.loss.terms(self.bands.total(self.hazard(theta)), np.arange(len(theta)))
        roughness = (np.diff(theta, self.order) ** 2).sum(axis=1)
        return terms.value + lambdas * roughness, terms

    def hazard(self, theta: Floats) -> Floats:
        # Far from any death, a small lambda lets the log hazard sink without end.
        return self.base * np.exp(np.clip(theta, -200, 200))

    def _linearise(self, theta: Floats, lambdas: Floats, terms: Terms) -> tuple[Floats, Floats]:
        hazard, size = self.hazard(theta) * self._weights, theta.shape[1]
        # Differencing first keeps the digits that a product with the penalty would cancel.
        padded = np.pad(np.diff(theta, self.order), ((0, 0), (self.order, self.order)))
        pull = (-1) ** self.order * np.diff(padded, self.order)
        gradient = self.bands.spread(terms.gradient) * hazard + lambdas[:, None] * pull
        weighted = self.bands.spread(terms.curvature) * hazard
        system = self._penalty[:, None, :] * lambdas[:, None]
        for lag, together in enumerate(self._together):
            reach = size - lag
            system[lag, :, :reach] += weighted[:, :reach] * hazard[:, lag:] * together[:reach]
        factor = cholesky_banded(system.reshape(len(system), -1), lower=True, check_finite=False)
        return gradient, factor.reshape(system.shape)


def _diagonals(matrix: Floats, depth: int) -> Floats:
    """LAPACK's lower banded storage. Its trailing zeros are what keeps stacked rows apart."""
    return np.array([np.pad(np.diagonal(matrix, -lag), (0, lag)) for lag in range(depth)])
