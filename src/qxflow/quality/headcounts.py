"""Lives in force year by year: opening + entries - exits - deaths = closing."""

import datetime as dt

import polars as pl

from qxflow.core.conventions import DAYS_A_YEAR

_MOVES = ("entries", "exits", "deaths")


def daily_headcounts(moves: pl.DataFrame, start: dt.date, end: dt.date) -> pl.DataFrame:
    """From `date, move, lives`, in which stays older than the window enter the day before it.

    A life that leaves on a year's last day is exposed on it, and is not in the closing count.
    """
    days = pl.DataFrame({"date": pl.date_range(start - dt.timedelta(days=1), end, eager=True)})
    lives = pl.col("lives")
    by_day = moves.group_by("date").agg(
        lives.filter(pl.col("move") == move).sum().alias(move) for move in _MOVES
    )
    left = pl.col("exits") + pl.col("deaths")
    closing = pl.col("closing")
    daily = (
        days.join(by_day, "date", "left")
        .fill_null(0)
        .sort("date")
        .with_columns(closing=(pl.col("entries") - left).cum_sum())
        .with_columns(opening=closing.shift(), exposed=closing + left)
    )
    return daily[1:]


def yearly_headcounts(daily: pl.DataFrame) -> pl.DataFrame:
    return daily.group_by(year=pl.col("date").dt.year(), maintain_order=True).agg(
        pl.first("opening"),
        pl.sum(*_MOVES),
        pl.last("closing"),
        lives=pl.mean("exposed"),
        exposure=pl.sum("exposed") / DAYS_A_YEAR,
    )
