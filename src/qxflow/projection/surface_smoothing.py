"""Whittaker-Henderson smoothing of a surface of Poisson counts, in banded algebra."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.threads import one_thread
from qxflow.projection import banded_matrices as banded
from qxflow.projection.newton import minimise

# Of lambda over a cell's mean deaths: from no smoothing to a polynomial, for all purposes.
_LOG_RANGE = (-12.0, 18.0)


class Penalty:
    """Squared differences along age (axis 0) and along year (axis 1).

    Cells are laid end to end along the shorter axis, which gives the narrowest band.
    """

    def __init__(self, shape: tuple[int, ...], order: int) -> None:
        self.shape, self.order = shape, order
        self.transposed = shape[1] > shape[0]
        self.differences = [np.diff(np.eye(size), order, axis=0) for size in shape]
        # With exact zeros for the polynomials that the penalty spares.
        self.eigenvalues = [
            np.pad(np.linalg.svd(matrix, compute_uv=False) ** 2, (0, order))
            for matrix in self.differences
        ]

    def laid(self, surfaces: Floats) -> Floats:
        return (surfaces.mT if self.transposed else surfaces).reshape(*surfaces.shape[:-2], -1)

    def unlaid(self, rows: Floats) -> Floats:
        if self.transposed:
            return rows.reshape(*rows.shape[:-1], *self.shape[::-1]).mT
        return rows.reshape(*rows.shape[:-1], *self.shape)

    def band(self, lambdas: Floats) -> Floats:
        strides = (1, self.shape[0]) if self.transposed else (self.shape[1], 1)
        band = np.zeros((self.order * max(strides) + 1, self.shape[0] * self.shape[1]), order="F")
        for axis, matrix in enumerate(self.differences):
            square = lambdas[axis] * matrix.T @ matrix
            for k in range(self.order + 1):
                diagonal = np.expand_dims(np.pad(np.diag(square, -k), (0, k)), 1 - axis)
                band[k * strides[axis]] += self.laid(np.broadcast_to(diagonal, self.shape))
        return band

    def roughness(self, surfaces: Floats, lambdas: Floats) -> Floats:
        by_axis = [(np.diff(surfaces, self.order, axis) ** 2).sum(axis=(1, 2)) for axis in (1, 2)]
        return lambdas @ np.array(by_axis)

    def pull(self, surfaces: Floats, lambdas: Floats) -> Floats:
        """Half the gradient of the roughness."""
        by_age, by_year = self.differences
        along_age = by_age.T @ np.diff(surfaces, self.order, axis=1)
        return lambdas[0] * along_age + lambdas[1] * np.diff(surfaces, self.order, axis=2) @ by_year

    def spectrum(self, lambdas: Floats) -> Floats:
        return np.add.outer(lambdas[0] * self.eigenvalues[0], lambdas[1] * self.eigenvalues[1])


@dataclass(frozen=True, eq=False)
class Smoother:
    """The penalised likelihood.

    Once it is placed `at` a fit, it keeps that fit's information for every step, and so refits a
    whole batch with one factorisation.
    """

    exposure: Floats
    penalty: Penalty
    lambdas: Floats
    factor: Floats | None = None

    def fit(self, start: Floats, deaths: Floats) -> Floats:
        """Log hazards [fits, ages, years] for deaths of that shape."""
        return minimise(self, start.ravel(), deaths).reshape(deaths.shape)

    def at(self, log_hazard: Floats) -> Self:
        band = self.penalty.band(self.lambdas)
        band[0] += self.penalty.laid(self.exposure * np.exp(log_hazard))
        return replace(self, factor=banded.cholesky(band))

    def loss(self, theta: Floats, data: Floats) -> Floats:
        surfaces = theta.reshape(data.shape)
        misfit = 2 * (self.exposure * np.exp(surfaces) - data * surfaces).sum(axis=(1, 2))
        return misfit + self.penalty.roughness(surfaces, self.lambdas)

    def step(self, theta: Floats, data: Floats, damping: Floats) -> tuple[Floats, Floats]:
        surfaces = theta.reshape(data.shape)
        score = data - self.exposure * np.exp(surfaces) - self.penalty.pull(surfaces, self.lambdas)
        step = (self.at(surfaces[0]) if self.factor is None else self).solve(score)
        trial = theta + step.reshape(theta.shape) / (1 + damping[:, None])
        return trial, (step * score).sum(axis=(1, 2))

    def solve(self, surfaces: Floats) -> Floats:
        """The covariance of the log hazards, times each surface."""
        return self.penalty.unlaid(banded.solve(self._factor, self.penalty.laid(surfaces)))

    @property
    def variance(self) -> Floats:
        return self.penalty.unlaid(self._inverse[0])

    def reml(self, log_hazard: Floats, deaths: Floats) -> tuple[float, Floats]:
        """Laplace's -2 ln marginal likelihood, and its gradient in the logs of the lambdas."""
        penalty, surface = self.penalty, log_hazard[None]
        spectrum = penalty.spectrum(self.lambdas)
        penalised = spectrum > 0
        value = self.loss(surface.reshape(1, -1), deaths[None])[0]
        value += 2 * np.log(self._factor[0]).sum() - np.log(spectrum[penalised]).sum()
        leverage = self.variance * self.exposure * np.exp(log_hazard)
        gradient = [
            penalty.roughness(surface, one)[0]
            + banded.trace_of_product(self._inverse, penalty.band(one))
            - (leverage * self.solve(penalty.pull(surface, one))).sum()
            - (penalty.spectrum(one)[penalised] / spectrum[penalised]).sum()
            for one in np.diag(self.lambdas)
        ]
        return float(value), np.array(gradient)

    @property
    def _factor(self) -> Floats:
        assert self.factor is not None
        return self.factor

    @cached_property
    def _inverse(self) -> Floats:
        return banded.inverse(self._factor)


@one_thread()
def smooth(
    deaths: Floats, exposure: Floats, order: int, lambdas: tuple[float, float] | None = None
) -> tuple[Floats, Smoother]:
    """The log hazards, NaN if they do not settle, and the smoother placed at them."""
    penalty = Penalty(deaths.shape, order)
    by_age = (deaths.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + exposure.sum() / deaths.sum())
    start = np.broadcast_to(np.log(by_age)[:, None], deaths.shape)

    def fitted(lambdas: Floats) -> tuple[Floats, Smoother]:
        nonlocal start
        smoother = Smoother(exposure, penalty, lambdas)
        log_hazard = smoother.fit(start, deaths[None])[0]
        if np.isfinite(log_hazard).all():
            start = log_hazard
        return log_hazard, smoother.at(start)

    def criterion(logs: Floats) -> tuple[float, Floats]:
        log_hazard, smoother = fitted(np.exp(logs))
        if not np.isfinite(log_hazard).all():
            return np.inf, np.zeros(2)
        value, gradient = smoother.reml(log_hazard, deaths)
        return value - saturated, gradient

    if lambdas is not None:
        return fitted(np.array(lambdas))
    from scipy.optimize import minimize

    # Without this constant, the criterion is so large that any gain looks negligible.
    some = deaths > 0
    saturated = 2 * (deaths[some] * (1 - np.log(deaths[some] / exposure[some]))).sum()
    bounds = [np.log(deaths.mean()) + np.array(_LOG_RANGE)] * 2
    first = np.clip(np.log([1e3, 1e3]), *bounds[0])
    options = {"gtol": 1e-2, "ftol": 1e-10}
    best = minimize(criterion, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return fitted(np.exp(best.x))
