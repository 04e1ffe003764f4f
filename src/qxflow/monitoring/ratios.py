"""Actual over expected deaths, when the expected number is itself an estimate.

Deaths are Poisson around a mean that is known only to within a relative variance, which makes
them negative binomial. With no such variance, these are the exact Poisson test and interval.
"""

import numpy as np
from scipy.special import betainc, betaincinv

from qxflow.core.arrays import Floats
from qxflow.core.conventions import CONFIDENCE

_NO_VARIANCE = 1e-10


def interval(deaths: Floats, expected: Floats, variance: Floats) -> tuple[Floats, Floats]:
    shape, tail = _shape(variance), (1 - CONFIDENCE) / 2
    lower = np.where(deaths > 0, betaincinv(deaths, shape, tail), 0.0)
    upper = betaincinv(deaths + 1, shape, 1 - tail)
    with np.errstate(divide="ignore"):
        return shape * lower / (1 - lower) / expected, shape * upper / (1 - upper) / expected


def p_values(deaths: Floats, expected: Floats, variance: Floats, tolerance: float = 0.0) -> Floats:
    """Two-sided, against a true ratio no further from 1 than `tolerance`."""
    shape = _shape(variance)
    most, least = expected * (1 + tolerance), expected * (1 - tolerance)
    as_many = np.where(deaths > 0, betainc(deaths, shape, most / (shape + most)), 1.0)
    as_few = betainc(shape, deaths + 1, shape / (shape + least))
    return np.minimum(1.0, 2 * np.minimum(as_many, as_few))


def _shape(variance: Floats) -> Floats:
    return 1 / np.maximum(variance, _NO_VARIANCE)
