"""Damped Newton iterations on a whole batch of fits at once."""

from typing import Protocol

import numpy as np

from qxflow.core.arrays import Floats

# A fit has converged when the gain in deviance still to be had is less than this.
_TOLERANCE = 1e-10
# The least damping keeps a model with redundant parameters solvable.
_LEAST_DAMPING, _LIGHT_DAMPING, _HOPELESS_DAMPING = 1e-11, 1e-6, 1e8
_ROUNDING = 1e-13


class Problem(Protocol):
    """The first axis of `theta`, `data` and `damping` runs over the fits."""

    def loss(self, theta: Floats, data: Floats) -> Floats: ...

    def step(self, theta: Floats, data: Floats, damping: Floats) -> tuple[Floats, Floats]:
        """The next parameters, and the gain that they promise."""


def minimise(problem: Problem, start: Floats, data: Floats, iterations: int = 300) -> Floats:
    """Each fit's best parameters, by Levenberg and Marquardt; NaN if it does not converge."""
    theta = np.array(np.broadcast_to(start, (len(data), start.shape[-1])))
    best = np.full_like(theta, np.nan)
    rows = np.arange(len(data))
    damping = np.full(len(data), _LEAST_DAMPING)
    last_gain = np.zeros(len(data))
    # A trial step may overflow: its loss is then no better, and it is refused.
    with np.errstate(all="ignore"):
        loss = problem.loss(theta, data)
        for _ in range(iterations):
            trial, gain = problem.step(theta, data, damping)
            trial_loss = problem.loss(trial, data)
            better = np.isfinite(trial_loss) & (trial_loss <= loss + _ROUNDING * np.abs(loss))
            theta[better], loss[better] = trial[better], trial_loss[better]
            # Near the optimum the gains shrink by a steady ratio, which foretells the next.
            left = np.abs(gain) * np.where(better, np.fmin(np.abs(gain / last_gain), 1), 1)
            done, last_gain = (left < _TOLERANCE) & (damping <= _LIGHT_DAMPING), gain * better
            best[rows[done]] = theta[done]
            damping = np.maximum(np.where(better, damping / 5, damping * 20), _LEAST_DAMPING)
            going = ~done & (damping < _HOPELESS_DAMPING)
            if not going.any():
                break
            if not going.all():
                rows, theta, data, loss, damping, last_gain = (
                    values[going] for values in (rows, theta, data, loss, damping, last_gain)
                )
    return best


def damped(information: Floats, damping: Floats) -> Floats:
    """Matrices [fits, ..., n, n] with their diagonals raised."""
    raised = information.copy()
    diagonal = np.einsum("...ii->...i", raised)
    diagonal *= 1 + damping.reshape(-1, *[1] * (diagonal.ndim - 1))
    diagonal += 1e-100
    return raised


def solve(matrices: Floats, right: Floats) -> Floats:
    """`np.linalg.solve`, except that a singular matrix gives NaN and spares the other fits."""
    try:
        return np.asarray(np.linalg.solve(matrices, right), float)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(right.shape, np.nan)
        pairs = zip(matrices, right, strict=True)
        return np.concatenate([solve(matrix[None], side[None]) for matrix, side in pairs])


def error_directions(information: Floats, redundant: int = 0) -> Floats:
    """Rows whose outer products add up to the covariance of the parameters.

    The `redundant` flattest directions change no rate, and are left out.
    """
    diagonal = np.diag(information)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    kept = (np.arange(len(values)) >= redundant) & (values > 1e-13)
    return (vectors[:, kept] / np.sqrt(values[kept])).T * scale
