"""A study's decrements: death by lives, the others by contracts, and what to say of them."""

from dataclasses import replace

import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.axes import OF_POLICY
from qxflow.core.experience import Experience
from qxflow.decrements.cautions import about_timing, without_exits
from qxflow.decrements.rates import rates_by_segment
from qxflow.decrements.result import Decremented
from qxflow.exposure.duration_cells import DEATH
from qxflow.exposure.policy_years import Exits

_PUBLISHED = (
    *("days", "exposure", "initial_exposure", "exits", "share_known"),
    *("exposure_amount", "initial_exposure_amount", "exits_amount", "exposure_amount_squared"),
)


def study_decrements(policy_years: Experience, exits: Exits) -> Decremented:
    segments = policy_years.segments
    cell = [*segments, "decrement", *OF_POLICY]
    cells = pl.concat([_deaths(policy_years), exits.cells], how="diagonal_relaxed")
    cells = cells.with_columns(pl.col("share_known").fill_null(1.0))
    cells = cells.select(*cell, *(name for name in _PUBLISHED if name in cells))
    rates = rates_by_segment(replace(exits, cells=cells), segments, policy_years.dispersion)
    return Decremented(
        cells=cells,
        rates={segment: found.frame for segment, found in rates.items()},
        fitted={segment: found.fitted for segment, found in rates.items()},
        at_year_end={segment: _but_death(found.at_year_end) for segment, found in rates.items()},
        findings=(*about_timing(exits), *without_exits(cells, segments)),
    )


def _deaths(policy_years: Experience) -> pl.DataFrame:
    columns = map(policy_years.column, ("initial_exposure", "share_known"))
    filled = replace(policy_years, frame=policy_years.frame.with_columns(columns))
    totals = filled.totals(*policy_years.segments, *OF_POLICY)
    named = totals.rename({"deaths": "exits", "deaths_amount": "exits_amount"}, strict=False)
    return named.with_columns(decrement=pl.lit(DEATH))


def _but_death(rates: dict[str, Floats]) -> dict[str, Floats]:
    return {name: by_year for name, by_year in rates.items() if name != DEATH}
