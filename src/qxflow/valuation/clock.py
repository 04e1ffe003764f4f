"""Dates as years from the valuation.

A month is a twelfth of a year and a day a thirty-first of a month. Anniversaries are then
whole years apart and monthly instalments exact twelfths, so that a pension due on the first of
the month is never taken as already paid. A time is within three days of a count of days.
"""

import datetime as dt

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qxflow.core.arrays import Floats, Integers

_DAYS = 12 * 31
DAY = 1 / _DAYS
# Every date falls on a step, and so does the middle of a period between two dates.
STEPS_A_YEAR = 2 * _DAYS
# Those in which a valuation may fall.
YEARS = range(1800, 3000)


def years_after(day: dt.date, dates: pl.Series, days_later: int = 0) -> Floats:
    """From the end of a day to the start of each date; NaN for a blank."""
    now = _on_clock(np.array([day + dt.timedelta(1)], dtype="datetime64[D]"))
    days = dates.cast(pl.Date).to_physical()
    known = days.fill_null(strategy="min").to_numpy().astype(np.int64) + days_later
    # The calendar is consulted once for each day of the range, not for each contract.
    first, last = known.min(), known.max()
    if last - first < len(known):
        clock = _on_clock(np.arange(first, last + 1).astype("datetime64[D]"))[known - first]
    else:
        clock = _on_clock(known.astype("datetime64[D]"))
    return np.where(days.is_null().to_numpy(), np.nan, (clock - now) / _DAYS)


def decimal_year(day: dt.date) -> float:
    """The end of a day."""
    morrow = day + dt.timedelta(1)
    return morrow.year + (31 * (morrow.month - 1) + morrow.day - 1) / _DAYS


def _on_clock(dates: NDArray[np.datetime64]) -> Integers:
    months = dates.astype("datetime64[M]")
    return 31 * months.astype(np.int64) + (dates - months).astype(np.int64)
