"""The choice of lambda by restricted maximum likelihood."""

import math
from collections.abc import Callable

import numpy as np

from qxflow.core.arrays import Floats

_STEP = 0.5


def log_lambdas(weight: float, size: int, order: int, lowest: float) -> Floats:
    """A grid from `lowest` to where the fit is a polynomial, or the algebra would lose its digits.

    `weight` is the mean curvature of the loss at one age.
    """
    polynomial = 1e4 * (size / math.pi) ** (2 * order) / order ** (2 * order)
    highest = weight * min(polynomial, 1e11 / 4**order)
    return np.arange(math.log(lowest), math.log(max(highest, 100 * lowest)), _STEP)


def score(
    value: Floats, log_determinant: Floats, log_lambda: Floats, rank: int, spare: int | None
) -> Floats:
    """Minus twice the log of the restricted likelihood, by Laplace's approximation.

    `value` is the penalised loss. If it has no known scale, that is estimated on `spare` degrees
    of freedom.
    """
    misfit = value if spare is None else spare * np.log(np.maximum(value, 1e-300))
    return misfit + log_determinant - rank * log_lambda


def refined(grid: Floats, scores: Floats, evaluate: Callable[[Floats], Floats]) -> float:
    """The log lambda of least score: the grid's best, improved by two ever finer parabolas."""
    index = int(scores.argmin())
    if index in (0, len(grid) - 1):
        return float(grid[index])
    best = _vertex(float(grid[index]), _STEP, scores[index - 1 : index + 2])
    step = _STEP / 10
    return _vertex(best, step, evaluate(best + step * np.array([-1.0, 0.0, 1.0])))


def posterior(grid: Floats, scores: Floats) -> Floats:
    """Each lambda's weight, under a flat prior on the differences' standard deviation."""
    log_weight = -(scores + grid) / 2
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def _vertex(middle: float, step: float, scores: Floats) -> float:
    bend = scores[0] - 2 * scores[1] + scores[2]
    if not 0 < bend < np.inf:
        return middle
    return middle + step * float(np.clip((scores[0] - scores[2]) / (2 * bend), -2, 2))
