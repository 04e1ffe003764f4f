"""Whether mortality moved during the years that a graduation pools."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from qxflow.arrays import Floats
from qxflow.experience import Experience
from qxflow.graduation.actual_expected import actual_over_expected
from qxflow.table import Table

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
    frame = actual_over_expected(experience, table, "year").filter(pl.col("expected") > 0)
    frame = frame.select(pl.col("first").alias("year"), "^(actual|expected|ratio|lower|upper)$")
    actual, expected = frame["actual"].to_numpy(), frame["expected"].to_numpy()
    spare = len(frame) - 2
    if (actual > 0).sum() < 2 or (spare == 0 and not experience.sampled):
        return Trend(frame)
    time = frame["year"].to_numpy() - np.average(frame["year"].to_numpy(), weights=expected)
    slope = _slope(actual, expected, time)
    level, sloped = (_scaled(actual, expected * np.exp(s * time)) for s in (0.0, slope))
    gain = max(2 * float(actual @ np.log(sloped / level)), 0.0)
    dispersion = float(((actual - sloped) ** 2 / sloped).sum()) / spare if spare else 0.0
    p_value = float(special.chdtrc(1, gain))
    if not experience.sampled or dispersion > 1:
        p_value = float(special.fdtrc(1, spare, gain / max(dispersion, 1e-12)))
    return Trend(frame, math.expm1(slope), p_value)


def _scaled(actual: Floats, shape: Floats) -> Floats:
    return shape * actual.sum() / shape.sum()


def _slope(actual: Floats, expected: Floats, time: Floats) -> float:
    slope = 0.0
    for _ in range(100):
        fitted = _scaled(actual, expected * np.exp(slope * time))
        centred = time - np.average(time, weights=fitted)
        step = float((actual - fitted) @ time / (fitted @ centred**2))
        slope += float(np.clip(step, -1 / np.ptp(time), 1 / np.ptp(time)))
        if abs(step) < 1e-12:
            break
    return slope
