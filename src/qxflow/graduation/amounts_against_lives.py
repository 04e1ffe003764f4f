"""Whether those who die hold larger or smaller amounts than those exposed beside them.

Given a cell's deaths, and if amounts have no bearing on mortality, the amount that they take has
the mean and the variance of as many lives drawn from its exposure. So the test needs no table, and
is not misled by amounts that vary with age, year or segment.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import gammainc, gammaincc

from qxflow.core.experience import Experience
from qxflow.core.segments import Segment

# The chance of finding a difference where there is none, over the portfolio and all its segments.
SIGNIFICANCE = 0.01
# A smaller difference moves no reserve by enough to matter.
_NEGLIGIBLE = 0.01
_AMOUNTS = ("deaths_amount", "exposure_amount", "exposure_amount_squared")


@dataclass(frozen=True)
class AmountsAgainstLives:
    """`ratio` is actual over expected by amount, where that by lives is 1."""

    segment: Segment
    ratio: float
    p_value: float


def significant_difference(experience: Experience) -> AmountsAgainstLives | None:
    """That of the whole portfolio, or else of the segment in which it is clearest."""
    if not experience.sampled or not set(_AMOUNTS) <= set(experience.frame.columns):
        return None
    parts = experience.by_segment()
    tests = [(amounts_against_lives(experience), SIGNIFICANCE)]
    if len(parts) > 1:
        apart = [amounts_against_lives(part, segment) for segment, part in parts.items()]
        clearest = min(apart, key=lambda test: test.p_value)
        tests = [(tests[0][0], SIGNIFICANCE / 2), (clearest, SIGNIFICANCE / 2 / len(parts))]
    found = (t for t, level in tests if t.p_value < level and abs(t.ratio - 1) > _NEGLIGIBLE)
    return next(found, None)


def amounts_against_lives(
    experience: Experience, segment: Segment | None = None
) -> AmountsAgainstLives:
    cells = experience.frame.filter(pl.col("exposure") > 0)
    deaths, exposure, actual, amounts, squares = (
        cells[name].cast(pl.Float64).fill_null(0).to_numpy()
        for name in ("deaths", "exposure", *_AMOUNTS)
    )
    mean = amounts / exposure
    expected, variance = deaths @ mean, deaths @ (squares / exposure - mean**2)
    if not (expected > 0 and variance > 0):
        return AmountsAgainstLives(segment or Segment(), 1.0, 1.0)
    ratio, tail = actual.sum() / expected, gammainc
    if ratio > 1:
        # Amounts are so skewed that one large death would otherwise pass for a pattern.
        variance, tail = max(variance, np.sum((actual - deaths * mean) ** 2)), gammaincc
    shape = expected**2 / variance
    p_value = min(2 * float(tail(shape, shape * ratio)), 1.0)
    return AmountsAgainstLives(segment or Segment(), float(ratio), p_value)
