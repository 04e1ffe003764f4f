"""The ages that hold enough deaths to be fitted."""

from typing import Literal

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Floats
from qxflow.core.experience import Experience
from qxflow.graduation.bands import Bands

AgeRule = Literal["deaths_by_five_ages", "deaths_by_year"]

_FIVE_AGE_DEATHS = 25
_SHARE_OF_DEATHS = 0.9
_CELL_DEATHS = 5
_SHARE_OF_CELLS = 0.8
_ROUNDING = 1e-9


def age_range(
    experience: Experience, rule: AgeRule = "deaths_by_five_ages"
) -> tuple[int, int] | None:
    """The first and last ages to fit, or None if the rule keeps no age."""
    cells = experience.pooled()
    if not cells.deaths.sum():
        return None
    bands = Bands(cells)
    deaths = bands.spread(cells.deaths / cells.widths)
    if not cells.sampled:
        run = (0, len(deaths) - 1)
    elif rule == "deaths_by_five_ages":
        sums = np.convolve(deaths, np.ones(5))[2:-2]
        run = _widened(_longest_run(sums >= _FIVE_AGE_DEATHS - _ROUNDING, deaths), deaths)
    else:
        shares = dict(share_of_years_with_deaths(experience).iter_rows())
        enough = np.array([shares.get(age, 0) >= _SHARE_OF_CELLS for age in cells.ages.tolist()])
        if (found := _longest_run(bands.spread(enough.astype(np.float64)) > 0, deaths)) is None:
            return None
        run = found
    first, last = bands.ages[list(run)]
    ends = cells.ages + cells.widths - 1
    touched = (ends >= first) & (cells.ages <= last)
    return int(cells.ages[touched].min()), int(ends[touched].max())


def share_of_years_with_deaths(experience: Experience) -> pl.DataFrame:
    """By `age`, the `share` of the years that have 5 deaths or more; an empty cell has fewer."""
    years = experience.column("year").n_unique() if experience.has_years else 1
    cells = experience.by("age", *["year"] * experience.has_years).frame
    enough = (pl.col("deaths") >= _CELL_DEATHS).sum()
    counts = cells.group_by("age").agg(share=enough).sort("age")
    return counts.with_columns(share=pl.Series(counts["share"].to_numpy() / years))


def _longest_run(kept: Booleans, deaths: Floats) -> tuple[int, int] | None:
    """Of two runs as long as each other, the one with more deaths."""
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2).tolist()
    if not edges:
        return None
    start, stop = max(edges, key=lambda run: (run[1] - run[0], deaths[run[0] : run[1]].sum()))
    return start, stop - 1


def _widened(run: tuple[int, int] | None, deaths: Floats) -> tuple[int, int]:
    """The shortest range that contains the run and holds 90% of the deaths."""
    first, last = np.triu_indices(len(deaths))
    before = np.concatenate([[0], deaths.cumsum()])
    held = before[last + 1] - before[first]
    allowed = held >= _SHARE_OF_DEATHS * before[-1] - _ROUNDING
    if run is not None:
        allowed &= (first <= run[0]) & (last >= run[1])
    best = np.lexsort((-held, last - first, ~allowed))[0]
    return int(first[best]), int(last[best])
