"""Spells of cover, read in batches and put in the form in which they are counted."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from qxflow.exposure.ages import LEAP_DAY, LONG_YEAR, birth_rank, day_number
from qxflow.exposure.window import Window

BATCH_ROWS = 1_250_000

Source = Path | pl.DataFrame


def scan(source: Source) -> pl.LazyFrame:
    return pl.scan_parquet(source, glob=False) if isinstance(source, Path) else source.lazy()


def batches(source: Source) -> Iterator[pl.LazyFrame]:
    """The rows in at least one piece, so that memory does not grow with their number."""
    rows = scan(source)
    for first in range(0, rows.select(pl.len()).collect().item() or 1, BATCH_ROWS):
        yield rows.slice(first, BATCH_ROWS)


def observed(spells: pl.LazyFrame, window: Window, select_years: int = 0) -> pl.LazyFrame:
    """The spells cut to the window and past the select period, with `born` and day numbers."""
    start, end = pl.col("start").cast(pl.Int32), pl.col("end").cast(pl.Int32)
    if select_years:
        ultimate = pl.col("first_entry").dt.offset_by(f"{select_years}y")
        start = pl.max_horizontal(start, ultimate.cast(pl.Int32))
    last = day_number(window.end)
    return (
        spells.with_columns(
            start=start.clip(lower_bound=day_number(window.start)),
            end=end.clip(upper_bound=last),
            died=pl.col("died") & (end <= last),
        )
        .filter(pl.col("start") <= pl.col("end"))
        .with_columns(born=born(spells.collect_schema(), "first_entry"))
    )


def born(schema: pl.Schema, issued: str) -> pl.Expr:
    """The rank of the birth date. One imputed from an issue on 29 February is that day too."""
    rank = birth_rank(pl.col("birth_date").cast(pl.Int32))
    if not has_imputed_births(schema):
        return rank
    issue = birth_rank(pl.col(issued).cast(pl.Int32))
    moved = pl.col("birth_imputed") & (issue % LONG_YEAR == LEAP_DAY)
    return rank + (moved & (rank % LONG_YEAR == LEAP_DAY - 1)).cast(pl.Int32)


def has_imputed_births(schema: pl.Schema) -> bool:
    """A segment may bear the same name, and is text."""
    return schema.get("birth_imputed") == pl.Boolean
