"""The rates that a group of lives meets in each year of age.

Within a year of age, a rate may turn twice: on 1 January, in a table by calendar year, and on the
policy's anniversary, in a select table. A diagonal is the rates of a life for which some of these
turns come at the very start of every year of age, and the others at its end.
"""

from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.table import Table

# Sets of turns are sums of these.
NEW_YEAR, ANNIVERSARY = 1, 2
TURNS = (NEW_YEAR, ANNIVERSARY)


def turns_of(tables: Iterable[Table | None]) -> int:
    given = [table for table in tables if table]
    by_year, select = any(t.by_calendar_year for t in given), any(t.select for t in given)
    return NEW_YEAR * by_year + ANNIVERSARY * select


def subsets(turns: int) -> list[int]:
    """From none of the turns to all."""
    return [some for some in range(turns + 1) if some & turns == some]


def sign(turns: int) -> int:
    """In a sum by inclusion and exclusion."""
    return -1 if turns.bit_count() % 2 else 1


def gap_of(by_turns: Mapping[int, Floats], turns: int) -> Floats:
    """What a set of turns adds, beyond all that its parts add."""
    return reduce(np.add, (sign(turns - some) * by_turns[some] for some in subsets(turns)))


class Groups(NamedTuple):
    """What settles the rates of each group of lives.

    `turned` are the turns since the last birthday, and `duration` the policy year on that day.
    """

    age: Integers
    cohort: Integers
    turned: Integers
    duration: Integers
    issue_age_last: Integers
    issue_age_nearest: Integers

    def take(self, which: Any) -> "Groups":
        return Groups(*(values[which] for values in self))

    def issue_age(self, table: Table) -> Integers:
        return self.issue_age_last if table.issue_age_basis == "last" else self.issue_age_nearest


def diagonals(
    table: Table, rates: Floats, groups: Groups, ages: Integers, turns: int
) -> dict[int, Floats]:
    """For each set of these turns, the rates at these ages, with a last axis of draws.

    `rates` is `table.qx.ravel()` by draws. A rate that the table lacks is NaN, but after a turn it
    is the one before.
    """
    first, *later = (_diagonal(table, rates, groups, ages, some) for some in subsets(turns))
    filled = (np.where(np.isnan(qx), first, qx) for qx in later)
    return dict(zip(subsets(turns), (first, *filled), strict=True))


def _diagonal(table: Table, rates: Floats, groups: Groups, ages: Integers, turns: int) -> Floats:
    """At a group's own age, what came before a turn is past, and may be missing."""
    turned = turns | np.where(ages == groups.age, groups.turned, 0)
    years = groups.cohort + ages
    if table.by_calendar_year:
        given = ~np.isnan(_rates_at(table.qx.reshape(-1, 1), _cells(table, ages, years + 1)))
        years = years + ((turned & NEW_YEAR > 0) & given[..., 0])
    qx = _rates_at(rates, _cells(table, ages, years))
    if table.select is None:
        return qx
    duration = np.maximum(groups.duration + ages - groups.age + (turned & ANNIVERSARY > 0), 1)
    select = duration <= table.select_period
    years, ages, issue_age, duration = (
        np.broadcast_to(values, select.shape)[select]
        for values in (years, ages, groups.issue_age(table), duration)
    )

    def ultimate(at: Integers) -> Floats:
        return _rates_at(rates, _cells(table, at[:, 0], years))

    found = table.select.rates(ultimate, ages[:, None], issue_age[:, None], duration[:, None])
    # Nobody outlives a closed table, however lately selected.
    qx[select] = np.where(qx[select] == 1, 1.0, found)
    return qx


def _cells(table: Table, ages: Integers, years: Integers) -> Integers:
    """Places in `table.qx.ravel()`, or -1. After an age's last year, that year's rate stays."""
    row = np.clip(ages - table.first_age, 0, len(table.ages) - 1)
    inside = row == ages - table.first_age
    if table.years is None:
        return np.where(inside, row, -1)
    last = len(table.years) - 1 - np.isfinite(table.qx)[:, ::-1].argmax(axis=1)
    column = np.minimum(years - table.years[0], last[row])
    return np.where(inside & (column >= 0), row * len(table.years) + column, -1)


def _rates_at(rates: Floats, cells: Integers) -> Floats:
    found = rates[cells]
    found[cells < 0] = np.nan
    return found
