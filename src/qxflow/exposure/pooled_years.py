"""Days by policy year alone, without a piece for each year of each contract.

A spell is its policy years, whole, less the days before its start and those after its end. Spells
are pooled when those years have the same numbers and the same lengths, which only depend on the
February that comes first after the issue.
"""

import numpy as np
import polars as pl

from qxflow.exposure.ages import LEAP_DAY, LONG_YEAR, day_of, rank_of, rank_reached
from qxflow.exposure.pieces import day_numbers

_RADIX = 4096


def days_by_duration(spells: pl.DataFrame, weights: dict[str, pl.Expr]) -> pl.DataFrame:
    """Each weight times its days, by `group`, `duration` and `year_days`, in rows to add up."""
    start, end = day_numbers(spells["start"]), day_numbers(spells["end"])
    issued = rank_of(day_numbers(spells["issue_date"]))
    first, last = ((rank_reached(day) - issued) // LONG_YEAR for day in (start, end))
    unseen = {
        "before": start - day_of(issued + first * LONG_YEAR),
        "after": day_of(issued + (last + 1) * LONG_YEAR) - 1 - end,
    }
    key = spells["group"].to_numpy()
    for part in ((issued - LEAP_DAY) // LONG_YEAR, first, last):
        key = key * _RADIX + part
    rows = spells.lazy().with_columns(pl.Series(n, v) for n, v in {**unseen, "key": key}.items())
    times = {"whole": pl.col("key").is_not_null(), **{name: pl.col(name) for name in unseen}}
    sums = {f"{n}_{t}": w * days for n, w in weights.items() for t, days in times.items()}
    years = _years(rows.select("key", **sums).group_by("key").sum().collect())
    return years.select(
        "group",
        "duration",
        "year_days",
        **{
            name: pl.col(f"{name}_whole") * pl.col("year_days")
            - pl.col(f"{name}_before") * (pl.col("duration") == pl.col("first"))
            - pl.col(f"{name}_after") * (pl.col("duration") == pl.col("last"))
            for name in weights
        },
    )


def _years(pooled: pl.DataFrame) -> pl.DataFrame:
    key = pl.col("key")
    years = (
        pooled.sort("key")
        .with_columns(
            group=key // _RADIX**3, first=key // _RADIX % _RADIX + 1, last=key % _RADIX + 1
        )
        .with_columns(duration=pl.int_ranges("first", pl.col("last") + 1))
        .explode("duration")
    )
    february = years.select(key // _RADIX**2 % _RADIX + pl.col("duration")).to_series()
    leap_day = (february.to_numpy() * LONG_YEAR + LEAP_DAY).astype(np.int32)
    return years.with_columns(year_days=365 + day_of(leap_day) - day_of(leap_day - 1))
