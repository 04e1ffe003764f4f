"""A regression with a penalty on roughness, averaged over how strong that penalty is."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qxflow.core.arrays import Floats

# Minus the log likelihood of each cell at its linear predictor, and its two derivatives.
Loss = Callable[[Floats], tuple[Floats, Floats, Floats]]

_ITERATIONS = 60
_LONGEST_STEP = 2.0
_TOLERANCE = 1e-9


class Posterior(NamedTuple):
    """`smoothing` is the part of `covariance` that allows for a truth rougher than the fit."""

    mean: Floats
    covariance: Floats
    smoothing: Floats


def averaged_regression(
    design: Floats, loss: Loss, precisions: Floats, start: Floats, log_prior: Floats | float = 0.0
) -> Posterior:
    """The coefficients under each Gaussian prior, mixed by its marginal likelihood (Laplace).

    `precisions` is priors by coefficients by coefficients, each of full rank. Choosing one prior
    would hide the doubt about it, and give intervals that are too narrow.
    """
    theta = np.tile(start, (len(precisions), 1))
    for _ in range(_ITERATIONS):
        value, slope, weight = loss(theta @ design.T)
        pull = np.einsum("gij,gj->gi", precisions, theta)
        gradient = slope @ design + pull
        curvature = (design.T * weight[:, None, :]) @ design + precisions
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        if ((gradient * step).sum(axis=1) < _TOLERANCE).all():
            break
        longest = np.abs(step @ design.T).max(axis=1, keepdims=True)
        theta = theta - step / np.maximum(longest / _LONGEST_STEP, 1)
    log_ratio = np.linalg.slogdet(precisions)[1] - np.linalg.slogdet(curvature)[1]
    evidence = log_prior - value.sum(axis=1) + (log_ratio - (pull * theta).sum(axis=1)) / 2
    shares = np.exp(evidence - evidence.max())
    shares /= shares.sum()
    mean = shares @ theta
    gaps = theta - mean
    inverse = np.linalg.inv(curvature)
    between = (gaps.T * shares) @ gaps
    within = np.tensordot(shares, inverse, axes=1)
    smoothing = np.tensordot(shares, inverse @ precisions @ inverse, axes=1)
    return Posterior(mean, within + between, smoothing)


def bends(points: Floats) -> Floats:
    """The matrix of squared changes of slope between these points, each for its own span."""
    if len(points) < 3:
        return np.zeros((len(points), len(points)))
    steps = np.diff(points)
    slopes = np.diff(np.eye(len(points)), axis=0) / steps[:, None]
    changes = np.diff(slopes, axis=0) / np.sqrt((steps[1:] + steps[:-1]) / 2)[:, None]
    return changes.T @ changes
