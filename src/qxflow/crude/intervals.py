"""Rates with their 95% intervals."""

from typing import NamedTuple

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import CONFIDENCE, Z_95, hazard_to_qx, qx_to_hazard

_TAIL = (1 - CONFIDENCE) / 2


class Rates(NamedTuple):
    """NaN where nobody is known to have been at risk."""

    qx: Floats
    lower: Floats
    upper: Floats


def poisson_rates(deaths: Floats, exposure: Floats) -> Rates:
    """1 - exp(-deaths / exposure), with the exact Poisson interval."""
    from scipy.special import gammaincinv

    exposure = np.where(exposure > 0, exposure, np.nan)
    fewest = np.where(deaths > 0, gammaincinv(deaths, _TAIL), 0.0)
    counts = deaths, fewest, gammaincinv(deaths + 1, 1 - _TAIL)
    return Rates(*(hazard_to_qx(count / exposure) for count in counts))


def binomial_rates(deaths: Floats, lives: Floats) -> Rates:
    """deaths / lives, at most 1, with the exact binomial interval."""
    from scipy.special import betaincinv

    lives = np.where(lives > 0, np.maximum(lives, deaths), np.nan)
    survivors = lives - deaths
    qx = deaths / lives
    lower = np.where(deaths > 0, betaincinv(deaths, survivors + 1, _TAIL), qx)
    upper = np.where(survivors > 0, betaincinv(deaths + 1, survivors, 1 - _TAIL), qx)
    return Rates(qx, lower, upper)


def widened(rates: Rates, variance: Floats) -> Rates:
    """The intervals with the variance of the log completion factor added, on the log hazard."""
    hazard, lower, upper = map(qx_to_hazard, rates)
    margin = Z_95 * np.sqrt(variance)
    with np.errstate(divide="ignore", invalid="ignore"):
        below, above = np.log(hazard / lower), np.log(upper / hazard)
        # A rate of 0 or 1 has no logarithm to measure from: its bound moves by the whole margin.
        down = np.where(np.isfinite(below), np.hypot(below, margin) - below, margin)
        up = np.where(np.isfinite(above), np.hypot(above, margin) - above, margin)
    return Rates(
        rates.qx,
        np.where(variance > 0, hazard_to_qx(lower * np.exp(-down)), rates.lower),
        np.where(variance > 0, hazard_to_qx(upper * np.exp(up)), rates.upper),
    )
