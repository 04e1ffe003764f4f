"""Spells cut at anniversaries of issue, at 1 January and at birthdays, as NumPy arrays."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Integers
from qxflow.exposure.ages import LONG_YEAR, Days, day_of, rank_of, rank_reached
from qxflow.exposure.spells import born

Cut = Literal["duration", "year", "age"]

# So many spells at a time keep every array in the processor's cache.
_ROWS = 30_000


class Pieces(NamedTuple):
    """One piece of each of some spells. An axis that was not cut at is zero.

    `row` is the spell's place in the frame. `year_days` is the length of the piece's policy year,
    and `days_left` what remains of that year after it. `last` says that the spell ends with it.
    """

    row: Integers
    duration: Days
    year: Days
    age: Days
    days: Days
    year_days: Days
    days_left: Days
    last: Booleans


def pieces(spells: pl.DataFrame, by: Collection[Cut]) -> Iterator[Pieces]:
    """The spells' first pieces, then their second ones, and so on, for some spells at a time.

    It needs `start` and `end`, both exposed, with `issue_date` to cut by duration and
    `birth_date` to cut by age.
    """
    start, end = (day_numbers(spells[name]) for name in ("start", "end"))
    origins = {cut: _origin(spells, cut) for cut in by}
    for first in range(0, len(spells), _ROWS):
        part = slice(first, first + _ROWS)
        rows = np.arange(first, min(first + _ROWS, len(spells)))
        yield from _cut(rows, start[part], end[part], {c: o[part] for c, o in origins.items()})


def day_numbers(dates: pl.Series) -> Days:
    return dates.cast(pl.Int32).to_numpy()


def _origin(spells: pl.DataFrame, cut: Cut) -> Days:
    """The rank from which an axis counts whole years."""
    if cut == "year":
        return np.full(len(spells), -LONG_YEAR, dtype=np.int32)
    if cut == "duration":
        return rank_of(day_numbers(spells["issue_date"])) - LONG_YEAR
    issued = "issue_date" if "issue_date" in spells else "first_entry"
    return spells.select(born(spells.schema, issued)).to_series().to_numpy()


def _cut(row: Integers, day: Days, end: Days, origins: dict[Cut, Days]) -> Iterator[Pieces]:
    while len(row):
        reached, stop = rank_reached(day), end + 1
        zero = np.zeros(len(row), dtype=np.int32)
        axes = dict.fromkeys(("duration", "year", "age"), zero)
        year_days = anniversary = zero
        for cut, origin in origins.items():
            axes[cut] = (reached - origin) // LONG_YEAR
            began = origin + axes[cut] * LONG_YEAR
            turn = day_of(began + LONG_YEAR)
            stop = np.minimum(stop, turn)
            if cut == "duration":
                year_days, anniversary = turn - day_of(began), turn
        last = stop > end
        left = anniversary - stop if "duration" in origins else zero
        yield Pieces(row, **axes, days=stop - day, year_days=year_days, days_left=left, last=last)
        on = np.flatnonzero(~last)
        row, day, end = row.take(on), stop.take(on), end.take(on)
        origins = {cut: origin.take(on) for cut, origin in origins.items()}
