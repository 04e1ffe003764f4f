"""A closure with its method and join fixed, so that simulated rates close as the table did."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from qxflow.closure.blend import blended
from qxflow.closure.lines import Lines, Tail
from qxflow.closure.registry import CLOSURES
from qxflow.closure.relational import young_rates
from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.table import Table

Direction = Literal["year", "cohort"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Closer:
    """Ages such as the join stay as they were chosen; parameters follow the rates.

    `ages` and `years` are those of the table that was closed, `last_used` is the oldest age that
    the closure looks at, and `year` is the one that a period table describes. No closed rate of
    a period table is above that of `ceiling`, except its last.
    """

    method: str
    ages: Integers
    last_used: int
    options: dict[str, Any] = field(default_factory=dict)
    years: Integers | None = None
    year: int | None = None
    by: Direction = "year"
    sex: str | None = None
    young_reference: Table | None = None
    young_anchored: bool = False
    blend: bool | None = None
    ceiling: Table | None = None

    @property
    def first_age(self) -> int:
        """The first age of the closed table."""
        return int(self.ages[0]) if self.young_reference is None else self.young_reference.first_age

    def rates(self, qx: Floats) -> Floats:
        """Close `qx[..., ages]`, or for a surface `qx[..., ages, years]`, from `first_age`."""
        return self._held(self._closed(qx)[0])

    def table(self, table: Table) -> Table:
        """The table closed. Its bounds are closed like its rates, and always enclose them."""
        bounds = [] if table.lower is None or table.upper is None else [table.lower, table.upper]
        closed, join = self._closed(np.stack([table.qx, *bounds]))
        if self.ceiling is not None:
            # The interval keeps its relative width.
            held = self._held(closed[0])
            closed = closed * np.divide(held, closed[0], out=np.ones_like(held), where=held > 0)
            closed[0] = held
        return table.replace(
            ages=self.first_age + np.arange(closed.shape[1]),
            qx=closed[0],
            lower=closed.min(axis=0) if bounds else None,
            upper=closed.max(axis=0) if bounds else None,
            fitted_ages=(table.first_age, join),
        )

    def lines(self, qx: Floats, by_cohort: bool = False) -> Lines:
        """The rates that the closure looks at, by calendar year or by cohort."""
        shape = self.ages.shape + (() if self.years is None else self.years.shape)
        if qx.shape[-len(shape) :] != shape:
            raise InputError(
                f"These rates have the shape {qx.shape}, which does not end with {shape}.",
                "Give the ages, and years, of the table that was closed.",
            )
        if self.years is None:
            year = None if self.year is None else np.array([self.year])
            lines = Lines(self.ages, qx[..., np.newaxis, :], year, sex=self.sex)
        elif by_cohort:
            lines = self._cohorts(qx, self.years)
        else:
            lines = Lines(self.ages, qx.swapaxes(-1, -2), self.years, sex=self.sex)
        return lines.up_to(self.last_used)

    def tail(self, qx: Floats) -> Tail:
        return CLOSURES[self.method](self.lines(qx, self.by == "cohort"), **self.options)

    def blended_joins(self, tail: Tail) -> list[int]:
        """The last age before each join that is blended."""
        if self.blend is False:
            return []
        has_step = self.young_reference is not None and (self.blend or not self.young_anchored)
        young = [int(self.ages[0]) - 1] if has_step else []
        return young + ([tail.join] if tail.qx.size and (self.blend or not tail.anchored) else [])

    def _closed(self, qx: Floats) -> tuple[Floats, int]:
        lines, tail = self.lines(qx), self.tail(qx)
        parts = [lines.up_to(tail.join).qx, self._by_year(tail)]
        if self.young_reference is not None:
            parts.insert(0, young_rates(lines, self.young_reference, self.young_anchored)[0])
        closed = np.concatenate(parts, axis=-1)
        for join in self.blended_joins(tail):
            closed = blended(self.first_age + np.arange(closed.shape[-1]), closed, join)
        return closed[..., 0, :] if self.years is None else closed.swapaxes(-1, -2), tail.join

    def _held(self, closed: Floats) -> Floats:
        if self.ceiling is None:
            return closed
        ceiling = self.ceiling.rates(self.first_age + np.arange(closed.shape[-1]))
        return np.where((closed > ceiling) & (closed < 1), ceiling, closed)

    def _cohorts(self, qx: Floats, years: Integers) -> Lines:
        """Each diagonal, which before the first year and after the last takes that year's rates."""
        born = np.arange(years[0] - self.last_used, years[-1] - self.ages[0] + 1)
        columns = np.clip(born[:, np.newaxis] + self.ages - years[0], 0, len(years) - 1)
        return Lines(self.ages, qx[..., np.arange(len(self.ages)), columns], born, True, self.sex)

    def _by_year(self, tail: Tail) -> Floats:
        if self.years is None or self.by == "year":
            return tail.qx
        steps = np.arange(tail.qx.shape[-1])
        born = self.years[:, np.newaxis] - (tail.join + 1 + steps)
        # Cohorts older than the surface has seen take the closure of its oldest.
        return tail.qx[..., np.maximum(0, born - (self.years[0] - self.last_used)), steps]
