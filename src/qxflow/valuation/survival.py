"""Lives, and how many of them a table keeps alive at each later age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.table import Table

# Woolhouse's formula moves instalments to anniversaries; at those, deaths are uniform.
Fractional = Literal["uniform_deaths", "constant_force", "woolhouse"]
# Times that differ by less, in years, are the same moment.
INSTANT = 1e-9


class Place(NamedTuple):
    """Exact ages in a grid of survivors: the year of age, and the part of it lived, in (0, 1].

    `late` is the part of each of the life's years of age that comes after 1 January.
    """

    cell: Integers
    part: Floats
    late: Floats

    def take(self, which: Integers | slice) -> "Place":
        return Place(self.cell[which], self.part[which], self.late[which])

    @property
    def on_next_diagonal(self) -> tuple[Floats, Floats]:
        """The weights of `Survivors.gaps`, at the start and at the end of the year of age."""
        since_new_year = np.maximum(self.part + self.late - 1, 0)
        return self.late - since_new_year, since_new_year


def ranks(keys: Integers) -> Integers:
    """Each key's place among the distinct ones. Small keys, none below zero, need no sort."""
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def year_of(born: Floats) -> Integers:
    return np.floor(born + INSTANT).astype(np.int64)


class Lives:
    """Lives at their exact ages, in groups that meet the same rates.

    A grid has a row for each group and a column for each year of age, from the one before
    the group's own until nobody is left in any table. `born` is a decimal year, and a
    group has `turned` if the year has changed since its last birthday.
    """

    def __init__(self, table: Integers, age: Floats, born: Floats, last_age: int) -> None:
        self.age = age
        # A life past every table keeps a row, in which it finds no rate.
        whole = np.clip(np.floor(age + INSTANT), -1, last_age + 1).astype(np.int64)
        self.part_lived = np.clip(age - whole, 0, 1)
        cohort = year_of(born)
        self.late = np.maximum(born - cohort, 0)
        turned = (self.late > INSTANT) & (self.part_lived + self.late > 1 - INSTANT)
        kind = ranks(cohort - cohort.min(initial=9999)) * (table.max(initial=0) + 1) + table
        self.group = ranks((2 * kind + turned) * (last_age + 3) + whole + 1)
        example = np.empty(self.group.max(initial=-1) + 1, dtype=np.int64)
        example[self.group] = np.arange(len(age))
        self.tables, self.cohorts, self.whole_ages = table[example], cohort[example], whole[example]
        self.turned = turned[example]
        self.widths = last_age + 4 - self.whole_ages
        self.width = int(self.widths.max(initial=2))

    @property
    def grid_ages(self) -> Integers:
        return self.whole_ages[:, None] + np.arange(-1, self.width - 1)

    def place(self, lives: Integers | slice, times: Floats | float) -> Place:
        group = self.group[lives]
        lived = np.minimum(self.part_lived[lives] + times, self.widths[group] - 1)
        column = np.ceil(lived - INSTANT)
        cell = group * self.width + column.astype(np.int64)
        return Place(cell, np.minimum(lived - column + 1, 1), self.late[lives])

    def years_left(self, place: Place) -> Integers:
        """How many years of the grid start at each place; the last is past every table."""
        return (self.widths[:, None] - np.arange(self.width)).ravel()[place.cell]


def cells_met(table: Table, ages: Integers, cohorts: Integers) -> Integers:
    """Where in `table.qx.ravel()` a generation finds its rate at each age; -1 if nowhere.

    After the last year that a generational table gives for an age, that year's rate stays.
    """
    row = np.clip(ages - table.first_age, 0, len(table.ages) - 1)
    inside = row == ages - table.first_age
    if table.years is None:
        return np.where(inside, row, -1)
    last = len(table.years) - 1 - np.isfinite(table.qx)[:, ::-1].argmax(axis=1)
    column = np.minimum(cohorts + ages - table.years[0], last[row])
    return np.where(inside & (column >= 0), row * len(table.years) + column, -1)


def diagonals(
    table: Table, ages: Integers, cohorts: Integers, turned_at: Integers
) -> tuple[Integers, Integers]:
    """The cells met in each year of age before 1 January, and those met from that day.

    At the age `turned_at`, the first are in the past: they play no part, and may be missing.
    """
    before = cells_met(table, ages, cohorts)
    if not table.by_calendar_year:
        return before, before
    after = cells_met(table, ages, cohorts + 1)
    after = np.where(np.isnan(rates_at(table, after)), before, after)
    return np.where(ages == turned_at, after, before), after


def rates_at(table: Table, cells: Integers) -> Floats:
    return np.where(cells < 0, np.nan, table.qx.ravel()[cells])


def left_after(part: Floats, qx: Floats, fractional: Fractional) -> Floats:
    """The share of those who start a year of age who live through a part of it."""
    uniform = 1 - part * qx
    if fractional != "constant_force":
        return uniform
    # No constant force ends a table: its last year's deaths are uniform.
    return np.where(qx == 1, uniform, (1 - qx) ** part)


@dataclass(frozen=True)
class Survivors:
    """For each cell of the lives' grid, those who start it and their probability of dying in it.

    Where a table says nothing they are NaN, and so is every value that needs them.

    On a table by calendar year, a year of age straddles two years. `lx` and `qx` then follow the
    diagonal of a life born on 1 January, and `later` that of one born a year after. A life born
    in between has the deaths of the first from its birthday, and of the second from 1 January.
    """

    lx: Floats
    qx: Floats
    fractional: Fractional
    later: "Survivors | None" = None

    @classmethod
    def of(
        cls, lives: Lives, tables: Sequence[Table | None], fractional: Fractional
    ) -> "Survivors":
        before, after = np.full((2, len(lives.tables), lives.width), np.nan)
        ages, turned_at = lives.grid_ages, np.where(lives.turned, lives.whole_ages, -1)
        for number, table in enumerate(tables):
            if table is not None and (rows := lives.tables == number).any():
                met = diagonals(table, ages[rows], lives.cohorts[rows, None], turned_at[rows, None])
                before[rows], after[rows] = (rates_at(table, cells) for cells in met)
        straddling = any(table and table.by_calendar_year for table in tables) and lives.late.any()
        later = cls(*_decremented(after), fractional) if straddling else None
        return cls(*_decremented(before), fractional, later)

    @cached_property
    def gaps(self) -> tuple[Floats, Floats]:
        """How many more survive on the later diagonal, at the start and the end of each cell."""
        later = self.later or self
        return later.lx - self.lx, later.lx * (1 - later.qx) - self.lx * (1 - self.qx)

    def changed(self, change: Callable[["Survivors"], "Survivors"]) -> "Survivors":
        """With the same change to both diagonals."""
        return replace(change(self), later=self.later and change(self.later))

    def at(self, place: Place) -> Floats:
        alive = self.lx[place.cell] * left_after(place.part, self.qx[place.cell], self.fractional)
        if self.later is not None:
            for weight, gap in zip(place.on_next_diagonal, self.gaps, strict=True):
                alive += weight * gap[place.cell]
        return alive

    @property
    def linear(self) -> bool:
        """Whether survivors fall in a straight line within each year of age."""
        return self.fractional != "constant_force"

    def years_lived(self, lives: Lives, place: Place) -> Floats:
        """The years that survivors have lived in their row of the grid, up to each place.

        It is for lives born on 1 January, which keep to one diagonal.
        """
        whole = self._lived(np.ones_like(self.qx), slice(None)).reshape(-1, lives.width)
        before = np.zeros_like(whole)
        np.cumsum(whole[:, :-1], axis=1, out=before[:, 1:])
        return before.ravel()[place.cell] + self._lived(place.part, place.cell)

    def _lived(self, part: Floats, cells: Integers | slice) -> Floats:
        lx, qx = self.lx[cells], self.qx[cells]
        uniform = part * (1 - part * qx / 2)
        if self.linear:
            return lx * uniform
        with np.errstate(divide="ignore", invalid="ignore"):
            log_px = np.log1p(-qx)
            return lx * np.where((qx == 0) | (qx == 1), uniform, np.expm1(part * log_px) / log_px)


def _decremented(qx: Floats) -> tuple[Floats, Floats]:
    """`lx` and `qx` of the grid. Nobody dies in its first column, which only holds this moment."""
    qx[:, 0] = 0 * qx[:, 1]
    qx[np.logical_or.accumulate(qx == 1, axis=1)] = 1
    lx = np.ones_like(qx)
    np.cumprod(1 - qx[:, :-1], axis=1, out=lx[:, 1:])
    return lx.ravel(), qx.ravel()
