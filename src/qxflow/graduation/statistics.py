"""Tests of actual against expected deaths, given as arrays in the order of the ages."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from qxflow.core.arrays import Floats, Integers

LEAST_EXPECTED = 5.0


class Outcome(NamedTuple):
    """NaN where there are too few cells for the test."""

    statistic: float = math.nan
    p_value: float = math.nan
    degrees: float = math.nan


def unit_deviances(deaths: Floats, expected: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(deaths > 0, deaths / expected, 1.0)
        return 2 * (deaths * np.log(ratio) - deaths + expected)


def deviance(deaths: Floats, expected: Floats) -> float:
    """Twice the Poisson log-likelihood ratio."""
    return max(float(unit_deviances(deaths, expected).sum()), 0.0)


def deviance_residuals(deaths: Floats, expected: Floats) -> Floats:
    return np.sign(deaths - expected) * np.sqrt(np.maximum(unit_deviances(deaths, expected), 0))


def group_starts(expected: Floats) -> Integers:
    """Where each group of neighbours with 5 expected deaths starts; a remainder joins the last."""
    starts, held = [0], 0.0
    for index, count in enumerate(expected.tolist()):
        held += count
        if held >= LEAST_EXPECTED:
            starts.append(index + 1)
            held = 0.0
    return np.array(starts[:-1] or [0])


def pooled(deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    starts = group_starts(expected)
    return np.add.reduceat(deaths, starts), np.add.reduceat(expected, starts)


def pearson(deaths: Floats, expected: Floats) -> float:
    return float(((deaths - expected) ** 2 / expected).sum())


def chi_square(deaths: Floats, expected: Floats, edf: float = 0.0) -> Outcome:
    """Pearson's test on pooled cells. Each fitted parameter takes a degree of freedom."""
    actual, mean = pooled(deaths, expected)
    statistic, degrees = pearson(actual, mean), len(mean) - edf
    if degrees < 1:
        return Outcome(statistic)
    return Outcome(statistic, float(special.chdtrc(degrees, statistic)), degrees)


def signs(deaths: Floats, expected: Floats) -> Outcome:
    """The number of positive deviations; exact and two-sided."""
    positive = _deviations(deaths, expected) > 0
    count, total = int(positive.sum()), len(positive)
    tail = float(special.bdtr(min(count, total - count), total, 0.5))
    return Outcome(count, min(1.0, 2 * tail))


def runs(deaths: Floats, expected: Floats) -> Outcome:
    """The number of runs of one sign; exact, and one-sided: too few show a wrong shape."""
    positive = _deviations(deaths, expected) > 0
    above, below = int(positive.sum()), int((~positive).sum())
    count = 1 + int((positive[1:] != positive[:-1]).sum())
    if not above or not below:
        # Given the signs nothing else could happen, so the chance is that of the signs.
        return Outcome(count, 0.5 ** (len(positive) - 1))
    orders = sum(
        math.comb(above - 1, first - 1) * math.comb(below - 1, total - first - 1)
        for total in range(2, count + 1)
        for first in (total // 2, (total + 1) // 2)
    )
    return Outcome(count, orders / math.comb(above + below, above))


def serial_correlation(deaths: Floats, expected: Floats) -> Outcome:
    """The correlation of neighbouring deviations; one-sided, as for runs."""
    deviations = _deviations(deaths, expected)
    centred = deviations - deviations.mean()
    if len(centred) < 4 or not centred.any():
        return Outcome()
    correlation = float(centred[1:] @ centred[:-1] / (centred @ centred))
    return Outcome(correlation, float(special.ndtr(-correlation * math.sqrt(len(centred)))))


def wilcoxon(deaths: Floats, expected: Floats) -> Outcome:
    """The sum of the ranks of the positive deviations; two-sided, by the normal approximation."""
    deviations = _deviations(deaths, expected)
    count = len(deviations)
    ranks = np.abs(deviations).argsort().argsort() + 1
    statistic = float(ranks[deviations > 0].sum())
    gap = max(abs(statistic - count * (count + 1) / 4) - 0.5, 0.0)
    spread = math.sqrt(count * (count + 1) * (2 * count + 1) / 24)
    return Outcome(statistic, float(2 * special.ndtr(-gap / spread)))


def cumulative_deviations(deaths: Floats, expected: Floats) -> Outcome:
    """Total actual less expected, in standard deviations; two-sided."""
    total = float(expected.sum())
    statistic = (float(deaths.sum()) - total) / math.sqrt(total)
    return Outcome(statistic, float(2 * special.ndtr(-abs(statistic))))


def kolmogorov_smirnov(deaths: Floats, expected: Floats) -> Outcome:
    """The widest gap between the actual and the expected distributions of deaths by age."""
    if not deaths.sum():
        return Outcome()
    gap = float(np.abs(deaths.cumsum() / deaths.sum() - expected.cumsum() / expected.sum()).max())
    return Outcome(gap, float(special.kolmogorov(gap * math.sqrt(deaths.sum()))))


def _deviations(deaths: Floats, expected: Floats) -> Floats:
    """Pooled deviance residuals, centred: a small count is below its mean more often than not."""
    actual, mean = pooled(deaths, expected)
    return deviance_residuals(actual, mean) + 1 / (6 * np.sqrt(mean))
