"""Ages and birthdays from dates, as Polars expressions on day numbers.

Days are ranked in a calendar whose years all have 366 days, where an age is a subtraction and
a division. In a common year, 28 February also stands for the 29th.
"""

import datetime as dt
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Days = NDArray[np.int32]

LAST_DAY = dt.date(3000, 12, 31)
LONG_YEAR = 366
LEAP_DAY = 59
_DAYS_BEFORE_1970 = dt.date(1970, 1, 1).toordinal() - 1


class _Calendar(NamedTuple):
    rank: pl.Series  # of each day
    reached: pl.Series  # the last rank that each day stands for
    day: pl.Series  # of each rank


def day_number(date: dt.date) -> int:
    """The number that Polars stores for a date."""
    return date.toordinal() - 1 - _DAYS_BEFORE_1970


def birth_rank(birth_day: pl.Expr) -> pl.Expr:
    """A birth date in the form that `age_on` and `birthday` take."""
    return pl.lit(_calendar().rank).gather(birth_day + _DAYS_BEFORE_1970)


def age_on(born: pl.Expr, day: pl.Expr) -> pl.Expr:
    """The age last birthday."""
    return (pl.lit(_calendar().reached).gather(day + _DAYS_BEFORE_1970) - born) // LONG_YEAR


def birthday(born: pl.Expr, age: pl.Expr) -> pl.Expr:
    """The first day at an age."""
    return pl.lit(_calendar().day).gather(born + age * LONG_YEAR)


def exact_age(born: pl.Expr, day: pl.Expr) -> pl.Expr:
    """The age at the start of a day, with the part of its year of age that has passed."""
    age = age_on(born, day)
    last = birthday(born, age)
    return age + (day - last) / (birthday(born, age + 1) - last)


def rank_reached(days: Days) -> Days:
    """For NumPy: the last rank that each day number stands for."""
    return _calendar().reached.to_numpy().take(days + _DAYS_BEFORE_1970)


def rank_of(days: Days) -> Days:
    """For NumPy: `birth_rank`, which serves for a date of issue as well."""
    return _calendar().rank.to_numpy().take(days + _DAYS_BEFORE_1970)


def day_of(ranks: Days) -> Days:
    """For NumPy: the day number of each rank."""
    return _calendar().day.to_numpy().take(ranks)


@cache
def _calendar() -> _Calendar:
    years = np.arange(1, LAST_DAY.year + 3)
    exists = np.ones((len(years), LONG_YEAR), dtype=np.bool_)
    exists[:, LEAP_DAY] = (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))
    rank = np.flatnonzero(exists).astype(np.int32)
    day = np.cumsum(exists, dtype=np.int32) - 1 - _DAYS_BEFORE_1970
    return _Calendar(pl.Series(rank), pl.Series(rank[1:] - 1), pl.Series(day))
