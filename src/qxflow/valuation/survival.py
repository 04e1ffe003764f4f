"""Lives, and how many of them a table keeps alive at each later age."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.table import Table

# Woolhouse's formula moves instalments to anniversaries; at those, deaths are uniform.
Fractional = Literal["uniform_deaths", "constant_force", "woolhouse"]
# Times that differ by less, in years, are the same moment.
INSTANT = 1e-9


class Place(NamedTuple):
    """Exact ages in a grid of survivors: the year of age, and the part of it lived, in (0, 1]."""

    cell: Integers
    part: Floats

    def take(self, which: Integers | slice) -> "Place":
        return Place(self.cell[which], self.part[which])


def ranks(keys: Integers) -> Integers:
    """Each key's place among the distinct ones. Small keys, none below zero, need no sort."""
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


class Lives:
    """Lives at their exact ages, in groups that meet the same rates.

    A grid has a row for each group and a column for each year of age, from the one before
    the group's own until nobody is left in any table.
    """

    def __init__(self, table: Integers, age: Floats, cohort: Integers, last_age: int) -> None:
        self.age = age
        # A life past every table keeps a row, in which it finds no rate.
        whole = np.clip(np.floor(age + INSTANT), -1, last_age + 1).astype(np.int64)
        kind = ranks(cohort - cohort.min(initial=9999)) * (table.max(initial=0) + 1) + table
        self.group = ranks(kind * (last_age + 3) + whole + 1)
        example = np.empty(self.group.max(initial=-1) + 1, dtype=np.int64)
        example[self.group] = np.arange(len(age))
        self.tables, self.cohorts, self.whole_ages = table[example], cohort[example], whole[example]
        self.widths = last_age + 4 - self.whole_ages
        self.width = int(self.widths.max(initial=2))
        self.part_lived = np.clip(age - whole, 0, 1)

    @property
    def grid_ages(self) -> Integers:
        return self.whole_ages[:, None] + np.arange(-1, self.width - 1)

    def place(self, lives: Integers | slice, times: Floats | float) -> Place:
        group = self.group[lives]
        lived = np.minimum(self.part_lived[lives] + times, self.widths[group] - 1)
        column = np.ceil(lived - INSTANT)
        cell = group * self.width + column.astype(np.int64)
        return Place(cell, np.minimum(lived - column + 1, 1))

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
    """

    lx: Floats
    qx: Floats
    fractional: Fractional

    @classmethod
    def of(
        cls, lives: Lives, tables: Sequence[Table | None], fractional: Fractional
    ) -> "Survivors":
        qx = np.full((len(lives.tables), lives.width), np.nan)
        ages = lives.grid_ages
        for number, table in enumerate(tables):
            if table is not None:
                rows = lives.tables == number
                cells = cells_met(table, ages[rows], lives.cohorts[rows, None])
                qx[rows] = np.where(cells < 0, np.nan, table.qx.ravel()[cells])
        qx[:, 0] = 0 * qx[:, 1]
        gone = np.logical_or.accumulate(qx == 1, axis=1)
        qx[gone] = 1
        lx = np.ones_like(qx)
        np.cumprod(1 - qx[:, :-1], axis=1, out=lx[:, 1:])
        return cls(lx.ravel(), qx.ravel(), fractional)

    def at(self, place: Place) -> Floats:
        left = left_after(place.part, self.qx[place.cell], self.fractional)
        return self.lx[place.cell] * left

    @property
    def linear(self) -> bool:
        """Whether survivors fall in a straight line within each year of age."""
        return self.fractional != "constant_force"

    def years_lived(self, lives: Lives, place: Place) -> Floats:
        """The years that survivors have lived in their row of the grid, up to each place."""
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
