"""Lives, and how many of them a table keeps alive at each later age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Literal, NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import TableBasis
from qxflow.core.table import Table
from qxflow.valuation.diagonals import TURNS, Groups, diagonals, gap_of, subsets, turns_of

# Woolhouse's formula moves instalments to anniversaries; at those, deaths are uniform.
Fractional = Literal["uniform_deaths", "constant_force", "woolhouse"]
# Times that differ by less, in years, are the same moment.
INSTANT = 1e-9
# A policy year that is past any select period.
LONGEST_SELECTION = 200
_ROUNDING = {"last": 0.0, "nearest": 0.5, "next": 1.0}


class Place(NamedTuple):
    """Exact ages in a grid of survivors: the year of age, and the part of it lived, in (0, 1].

    `late` has the part of each of the life's years of age that comes after 1 January, and on a
    select table, then the part that comes after the policy's anniversary.
    """

    cell: Integers
    part: Floats
    late: tuple[Floats, ...]

    def take(self, which: Integers | slice) -> "Place":
        return Place(self.cell[which], self.part[which], tuple(late[which] for late in self.late))

    def after(self, turns: int) -> Floats:
        """The part of each year of age that comes after all these turns."""
        parts = (late for turn, late in zip(TURNS, self.late, strict=False) if turn & turns)
        return reduce(np.minimum, parts)

    def weights(self, turns: int) -> tuple[Floats, Floats]:
        """Those of `Survivors.gaps[turns]`, at the start and at the end of the year of age."""
        if not turns:
            return 1 - self.part, self.part
        late = self.after(turns)
        since = np.maximum(self.part + late - 1, 0)
        return late - since, since


class Reach(NamedTuple):
    """The last age, and the longest select period, of the tables that some lives will meet."""

    last_age: int = 0
    select_period: int = 0


class Selection(NamedTuple):
    """When each life was selected, in years from now, and its stated issue age; NaN for none."""

    issued: Floats
    issue_age: Floats

    def issue_ages(self, ages: Floats, basis: TableBasis) -> Floats:
        """As stated, or else from the lives' exact ages now."""
        derived = ages + self.issued + INSTANT + _ROUNDING[basis]
        return np.floor(np.where(self.issue_age >= 0, self.issue_age, derived))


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
    the group's own until nobody is left in any table. `born` is a decimal year.
    """

    def __init__(
        self, table: Integers, age: Floats, born: Floats, reach: Reach, selection: Selection | None
    ) -> None:
        self.age, self.reach, last_age = age, reach, reach.last_age
        # A life past every table keeps a row, in which it finds no rate.
        whole = np.clip(np.floor(age + INSTANT), -1, last_age + 1).astype(np.int64)
        self.part_lived = np.clip(age - whole, 0, 1)
        cohort = year_of(born)
        self.late: tuple[Floats, ...] = (np.maximum(born - cohort, 0),)
        kind = ranks(cohort - cohort.min(initial=9999)) * (table.max(initial=0) + 1) + table
        policy = [np.broadcast_to(LONGEST_SELECTION, len(age))] * 3
        if selection is not None:
            late, policy = self._policy_years(selection)
            self.late += (late,)
            for values in policy:
                kind = ranks(kind * (values.max(initial=0) + 1) + values)
        turned = sum(
            turn * ((late > INSTANT) & (self.part_lived + late > 1 - INSTANT))
            for turn, late in zip(TURNS, self.late, strict=False)
        )
        self.group = ranks((2 ** len(self.late) * kind + turned) * (last_age + 3) + whole + 1)
        example = np.empty(self.group.max(initial=-1) + 1, dtype=np.int64)
        example[self.group] = np.arange(len(age))
        self.tables = table[example]
        self.groups = Groups(whole, cohort, np.asarray(turned), *policy).take(example)
        self.widths = last_age + 4 - self.groups.age
        self.width = int(self.widths.max(initial=2))

    @property
    def grid_ages(self) -> Integers:
        return self.groups.age[:, None] + np.arange(-1, self.width - 1)

    @cached_property
    def turns(self) -> int:
        """Those that come between the birthdays of some life."""
        return sum(turn for turn, late in zip(TURNS, self.late, strict=False) if late.any())

    def place(self, lives: Integers | slice, times: Floats | float) -> Place:
        group = self.group[lives]
        lived = np.minimum(self.part_lived[lives] + times, self.widths[group] - 1)
        column = np.ceil(lived - INSTANT)
        cell = group * self.width + column.astype(np.int64)
        late = tuple(late[lives] for late in self.late)
        return Place(cell, np.minimum(lived - column + 1, 1), late)

    def years_left(self, place: Place) -> Integers:
        """How many years of the grid start at each place; the last is past every table."""
        return (self.widths[:, None] - np.arange(self.width)).ravel()[place.cell]

    def _policy_years(self, selection: Selection) -> tuple[Floats, list[Integers]]:
        """The part of a year of age after the anniversary, and the last fields of `Groups`.

        Lives that are past every select period, or were never selected, are all alike in these.
        """
        issued = np.minimum(selection.issued, 0)
        select = -issued < self.reach.select_period - INSTANT
        since = np.where(select, -issued - self.part_lived, 0)
        done = np.floor(since + INSTANT)
        late = np.where(since - done > INSTANT, since - done, 0)
        issue_ages = (
            selection.issue_ages(self.age, "last"),
            selection.issue_ages(self.age, "nearest"),
        )
        return late, [
            np.where(select, np.clip(values, 0, LONGEST_SELECTION), LONGEST_SELECTION).astype(int)
            for values in (done + 1, *issue_ages)
        ]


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

    `lx` and `qx` follow the diagonal on which no rate turns between birthdays, and `later` has
    the others by their turns. In each span of a year of age, a life has the deaths of the diagonal
    whose turns it has passed.
    """

    lx: Floats
    qx: Floats
    fractional: Fractional
    later: Mapping[int, "Survivors"] = field(default_factory=dict)

    @classmethod
    def of(
        cls, lives: Lives, tables: Sequence[Table | None], fractional: Fractional, factor: float = 1
    ) -> "Survivors":
        """With `factor` on every rate under 1, select or ultimate."""
        if any(table and table.select_period > lives.reach.select_period for table in tables):
            raise ValueError("The lives were not grouped for so long a select period.")
        ages, turns = lives.grid_ages, turns_of(tables) & lives.turns
        met = {some: np.full(ages.shape, np.nan) for some in subsets(turns)}
        for number, table in enumerate(tables):
            if table is not None and (rows := lives.tables == number).any():
                groups, rates = lives.groups.take((rows, None)), table.qx.reshape(-1, 1)
                for some, qx in diagonals(table, rates, groups, ages[rows], turns).items():
                    met[some][rows] = np.where(qx == 1, 1.0, np.minimum(1.0, factor * qx))[..., 0]
        found = {some: cls(*_decremented(qx), fractional) for some, qx in met.items()}
        return replace(found.pop(0), later=found)

    @property
    def turns(self) -> int:
        return max(self.later, default=0)

    @cached_property
    def gaps(self) -> dict[int, tuple[Floats, Floats]]:
        """The survivors that each set of turns adds to its parts', at each cell's start and end."""
        ends = {
            turns: np.stack([one.lx, one.lx * (1 - one.qx)])
            for turns, one in {0: self, **self.later}.items()
        }
        gaps = {turns: gap_of(ends, turns) for turns in self.later}
        return {turns: (start, end) for turns, (start, end) in gaps.items()}

    def changed(self, change: Callable[["Survivors"], "Survivors"]) -> "Survivors":
        """With the same change to every diagonal."""
        return replace(change(self), later={n: change(one) for n, one in self.later.items()})

    def at(self, place: Place) -> Floats:
        alive = self.lx[place.cell] * left_after(place.part, self.qx[place.cell], self.fractional)
        for turns, gaps in self.gaps.items():
            for weight, gap in zip(place.weights(turns), gaps, strict=True):
                alive += weight * gap[place.cell]
        return alive

    @property
    def linear(self) -> bool:
        """Whether survivors fall in a straight line within each year of age."""
        return self.fractional != "constant_force"

    def years_lived(self, lives: Lives, place: Place) -> Floats:
        """The years that survivors have lived in their row of the grid, up to each place.

        It is for lives whose rates turn on their birthdays, and so keep to one diagonal.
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
