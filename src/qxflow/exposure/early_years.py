"""Mortality in the first policy years against that of later ones, at the same ages and dates."""

import math
from typing import NamedTuple

import polars as pl

from qxflow.core.experience import Experience

EARLY_YEARS = 2


class EarlyYears(NamedTuple):
    """`ratio` is Mantel and Haenszel's, and `z` its score statistic."""

    ratio: float
    z: float


def early_years(whole: Experience, later: Experience) -> EarlyYears | None:
    """`later` is the part of `whole` after the early years. None if the two never meet."""
    cell = [axis for axis in whole.axes if axis in (*whole.segments, "age", "year")]
    after = later.totals(*cell).select(*cell, "deaths", "exposure").filter(pl.col("exposure") > 0)
    both = after.select(cell).join(whole.totals(*cell), on=cell, maintain_order="left")
    late_deaths, late_time = after.select("deaths", "exposure").to_numpy().T
    deaths, time = both.select("deaths", "exposure").to_numpy().T
    share, early_deaths = 1 - late_time / time, deaths - late_deaths
    variance = deaths @ (share * (1 - share)) * whole.dispersion
    if not (variance > 0 and late_deaths @ share > 0):
        return None
    return EarlyYears(
        float(early_deaths @ (1 - share) / (late_deaths @ share)),
        float((early_deaths.sum() - deaths @ share) / math.sqrt(variance)),
    )
