"""The window, cut into the stretches of days by which exposure is counted."""

import calendar
import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.errors import InputError
from qxflow.exposure.ages import LAST_DAY, day_number

_DAY = dt.timedelta(1)


@dataclass(frozen=True)
class Window:
    """`start` to `end`, both included.

    With `known_on`, it is also cut into months counted back from that day: month 0 ends on it.
    """

    start: dt.date
    end: dt.date
    known_on: dt.date | None = None

    def __post_init__(self) -> None:
        if not dt.date(1000, 1, 1) <= self.start <= self.end <= LAST_DAY:
            raise InputError(
                f"No life can be observed from {self.start} to {self.end}.",
                "Give real dates, `start` before `end`.",
            )

    @property
    def years(self) -> range:
        return range(self.start.year, self.end.year + 1)

    def within(self, first_year: int, last_year: int) -> "Window":
        first, last = dt.date(first_year, 1, 1), dt.date(last_year, 12, 31)
        return Window(max(self.start, first), min(self.end, last), self.known_on)

    def month_of(self, days: Integers) -> Integers:
        """How many months back each day number lies; -1 after `known_on`."""
        starts = self._month_starts
        return len(starts) - 1 - np.searchsorted(starts, days, side="right")

    def stretch_of(self, day: pl.Expr) -> pl.Expr:
        """The stretch of a day of the window. The day after it gets one stretch more."""
        lengths = [*self.stretches["length"], 1]
        stretch = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        return pl.lit(pl.Series(stretch)).gather(day - day_number(self.start))

    @cached_property
    def stretches(self) -> pl.DataFrame:
        """`stretch`, its `length`, the day `after` it, its `year` and `month`, and `census`.

        No stretch crosses a year or a month. Each year's census day is one of its own, whose
        `census` is the part of that year that the window holds.
        """
        first, after = day_number(self.start), day_number(self.end) + 1
        censuses = dict(self._census(year) for year in self.years)
        new_years = [day_number(dt.date(year, 1, 1)) for year in self.years]
        cuts = [first, after, *new_years, *censuses, *(day + 1 for day in censuses)]
        edges = np.unique(np.clip([*cuts, *self._month_starts], first, after))
        return pl.DataFrame(
            {
                "stretch": np.arange(len(edges) - 1, dtype=np.int32),
                "length": np.diff(edges),
                "after": edges[1:],
                "year": self.start.year - 1 + np.searchsorted(new_years, edges[:-1], side="right"),
                "month": self.month_of(edges[:-1]),
                "census": [censuses.get(day, 0.0) for day in edges[:-1]],
            }
        )

    def _census(self, year: int) -> tuple[int, float]:
        """30 June, or the nearest day in the window, and the part of the year it stands for."""
        part = self.within(year, year)
        day = min(max(dt.date(year, 6, 30), part.start), part.end)
        return day_number(day), ((part.end - part.start).days + 1) / (365 + calendar.isleap(year))

    @cached_property
    def _month_starts(self) -> list[int]:
        if self.known_on is None:
            return [day_number(self.start), day_number(self.end) + 1]
        after = self.known_on + _DAY
        months = max(12 * (after.year - self.start.year + 1), 0)
        return [day_number(add_months(after, -back)) for back in range(months, -1, -1)]


def add_months(date: dt.date, months: int) -> dt.date:
    """The same day of another month, or that month's last day if it is shorter."""
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    return dt.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))
