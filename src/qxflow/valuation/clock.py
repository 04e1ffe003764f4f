"""Dates as years from the valuation.

A month is a twelfth of a year and a day a thirty-first of a month. Anniversaries are then
whole years apart and monthly instalments exact twelfths, so that a pension due on the first of
the month is never taken as already paid. A time is within two days of a count of days.
"""

import datetime as dt

import polars as pl

from qxflow.arrays import Floats

TICKS_A_YEAR = 12 * 31


def years_after(day: dt.date, dates: pl.Series) -> Floats:
    """From the end of a day to the start of each date; NaN for a blank."""
    (now,) = _ticks(pl.Series([day + dt.timedelta(1)]))
    return (_ticks(dates).cast(pl.Float64).to_numpy() - now) / TICKS_A_YEAR


def _ticks(dates: pl.Series) -> pl.Series:
    months = dates.dt.year() * 12 + dates.dt.month()
    return months * 31 + dates.dt.day()
