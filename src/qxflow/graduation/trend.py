"""Whether mortality moved during the years that a graduation pools."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from qxflow.core.arrays import Floats, Integers
from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.graduation.actual_expected import totals, with_ratios
from qxflow.graduation.statistics import pearson

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Trend:
    """`years` holds actual over expected by year, and `change` is its relative growth a year."""

    years: pl.DataFrame
    change: float = math.nan
    p_value: float = math.nan

    @property
    def significant(self) -> bool:
        return self.p_value < _SIGNIFICANCE


def trend_against(experience: Experience, table: Table) -> Trend | None:
    """A Poisson regression of each year's deaths on time, tested by its gain in deviance.

    Years that differ by more than chance, as after a hard winter, weaken the test to match.
    """
    if not experience.has_years:
        return None
    years = with_ratios(totals(experience, table, "year", "count"), experience)
    frame = years.filter(pl.col("expected") > 0)
    frame = frame.select(pl.col("first").alias("year"), "^(actual|expected|ratio|lower|upper)$")
    actual, expected = (frame[c].to_numpy() / experience.dispersion for c in ("actual", "expected"))
    spare = len(frame) - 2
    if (actual > 0).sum() < 2 or (spare == 0 and not experience.sampled):
        return Trend(frame)
    slope, _, sloped = poisson_slope(frame["year"].to_numpy(), actual, expected)
    gain = max(2 * float(actual @ np.log(sloped / _scaled(actual, expected))), 0.0)
    dispersion = pearson(actual, sloped) / spare if spare else 0.0
    p_value = float(special.chdtrc(1, gain))
    if not experience.sampled or dispersion > 1:
        p_value = float(special.fdtrc(1, spare, gain / max(dispersion, 1e-12)))
    return Trend(frame, math.expm1(slope), p_value)


def _scaled(actual: Floats, shape: Floats) -> Floats:
    return shape * actual.sum() / shape.sum()


def poisson_slope(years: Integers, actual: Floats, expected: Floats) -> tuple[float, float, Floats]:
    """The yearly change of ln(actual / expected), its variance, and the deaths along that line."""
    time, slope = years - years.mean(), 0.0
    longest_step = 1 / float(np.ptp(time))
    for _ in range(100):
        fitted = _scaled(actual, expected * np.exp(slope * time))
        centred = time - fitted @ time / fitted.sum()
        variance = 1 / float(fitted @ centred**2)
        step = variance * float((actual - fitted) @ time)
        slope += min(max(step, -longest_step), longest_step)
        if abs(step) < 1e-12:
            break
    return slope, variance, fitted
