"""A select table from the cells of a published one, whatever file they came from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.references.published_grid import OLDEST_AGE, table_of_cells, whole_axis

# What the ages of a grid's rows are: q[x]+t is by issue age, and q[x-t]+t by attained age.
SelectBy = Literal["issue_age", "attained_age"]

# From the last select rates to the ultimate ones, on the log scale: a step that no published
# table takes, and one that most do.
_IMPOSSIBLE_STEP = 1.0
_USUAL_STEP = 0.25


@dataclass(frozen=True)
class SelectCells:
    """`qx` by consecutive `ages` and by policy year, NaN where blank."""

    name: str
    ages: Integers
    qx: Floats

    @classmethod
    def of(cls, name: str, ages: Floats, durations: Floats, values: Floats) -> "SelectCells":
        """From one value a cell. Files count the first policy year as 1, or as 0."""
        filled = ~np.isnan(values)
        if not filled.any():
            raise InputError(f"{name} has no select rate.", "Check the file.")
        age_axis, row = whole_axis(name, "age", ages[filled], 0, OLDEST_AGE)
        duration_axis, column = whole_axis(name, "duration", durations[filled], 0, OLDEST_AGE)
        if duration_axis[0] > 1:
            raise InputError(
                f"The select rates of {name} start at duration {duration_axis[0]}.",
                "Give them from the first policy year, numbered 1 or 0.",
            )
        qx = np.full((len(age_axis), len(duration_axis)), np.nan)
        qx[row, column] = values[filled]
        if len(clash := np.flatnonzero(qx[row, column] != values[filled])):
            raise InputError(
                f"{name} has several values at age {age_axis[row[clash[0]]]} and duration "
                f"{duration_axis[column[clash[0]]]}.",
                "Keep one table in the file, or choose one with `segment`.",
            )
        return cls(name, age_axis, qx)

    @property
    def period(self) -> int:
        return int(self.qx.shape[1])

    @property
    def attained(self) -> Integers:
        """The age reached in each cell, for rows that are issue ages."""
        return self.ages[:, np.newaxis] + np.arange(self.period)

    @property
    def blank_as_by_attained_age(self) -> bool:
        """By attained age, the youngest have no late durations and the oldest no early ones."""
        youngest, oldest = np.isnan(self.qx[[0, -1]])
        return bool((youngest[-1] and not youngest[0]) or (oldest[0] and not oldest[-1]))

    def by_issue_age(self) -> "SelectCells":
        """From rows that are attained ages."""
        padded = np.pad(self.qx, ((0, self.period), (0, 0)), constant_values=np.nan)
        qx = padded[self.attained - self.ages[0], np.arange(self.period)]
        issued = np.flatnonzero(~np.isnan(qx[:, 0]))
        rows = slice(issued[0], issued[-1] + 1)
        return SelectCells(self.name, self.ages[rows], qx[rows])

    def likelier(self, usual: Floats, other: Floats, ultimate: Floats) -> Floats:
        """Of two readings of the ultimate rates' ages, the usual one unless it cannot be right.

        The last select rates are always near the ultimate ones of the same age.
        """
        steps = [self._step_to(ages, ultimate) for ages in (usual, other)]
        return other if steps[0] > _IMPOSSIBLE_STEP and steps[1] < _USUAL_STEP else usual

    def last_as_ultimate(self) -> tuple["SelectCells | None", Table]:
        """Without ultimate rates, the last duration gives them, with any before it that agree."""
        ultimate = np.full(self.attained.max() + 1, np.nan)
        period = self.period
        while period:
            ages, rates = self.attained[:, period - 1], self.qx[:, period - 1]
            both = ~np.isnan(rates + ultimate[ages])
            if period < self.period and not (both.any() and (rates == ultimate[ages])[both].all()):
                break
            ultimate[ages] = np.where(np.isnan(rates), ultimate[ages], rates)
            period -= 1
        table = table_of_cells(self.name, np.arange(len(ultimate), dtype=float), ultimate, "qx")
        return (SelectCells(self.name, self.ages, self.qx[:, :period]) if period else None), table

    def with_ultimate(self, ultimate: Table) -> Table:
        qx = self.qx
        if ultimate.closed:
            # Nobody outlives a closed table: what a file has there is padding.
            beyond = self.attained - ultimate.last_age
            qx = np.where((beyond > 0) | ((beyond == 0) & (qx == 0)), np.nan, qx)
        return ultimate.with_select_rates(self.ages, qx)

    def issued_at(self, issue_age: int, ultimate: Table | None) -> Table:
        """The rates by attained age of one issue age: the select ones, then the ultimate."""
        cells = (self.ages == issue_age)[:, np.newaxis] & ~np.isnan(self.qx)
        if not cells.any():
            raise InputError(
                f"{self.name} has no select rates for the issue age {issue_age}.",
                "Give another `issue_age`, or leave it out.",
            )
        ages, qx = self.attained[cells], self.qx[cells]
        if ultimate is not None:
            later = ultimate.ages > ages.max()
            ages, qx = np.append(ages, ultimate.ages[later]), np.append(qx, ultimate.qx[later])
        return table_of_cells(f"{self.name}, issued at {issue_age}", ages.astype(float), qx, "qx")

    def _step_to(self, ages: Floats, ultimate: Floats) -> float:
        _, rows, places = np.intersect1d(self.attained[:, -1], ages, return_indices=True)
        select, rest = self.qx[rows, -1], ultimate[places]
        both = (select > 0) & (rest > 0)
        return abs(float(np.median(np.log(select[both] / rest[both])))) if both.any() else np.nan


def select_table(select: SelectCells, ultimate: Table | None, issue_age: int | None) -> Table:
    """The whole table, or with `issue_age` the rates that one issue age meets."""
    if issue_age is not None:
        return select.issued_at(issue_age, ultimate)
    if ultimate is None:
        raise InputError(
            f"{select.name} has select rates, and no ultimate ones.",
            "Give the age at entry as `issue_age`.",
        )
    return select.with_ultimate(ultimate)
