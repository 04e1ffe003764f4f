"""How likely contracts are to stay, or to lapse, at each of their future anniversaries.

Lapses come at the end of a policy year, after its deaths and before the next premium. They are
independent of deaths, so they only multiply each payment by a probability.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.valuation.assumptions import Assumptions, lapses_until
from qxflow.valuation.contract_arrays import LONGEST_TERM, Contracts
from qxflow.valuation.series import Series, periods_until
from qxflow.valuation.survival import INSTANT, ranks


class Staying(NamedTuple):
    """Payment k of each series is multiplied by `factors[min(cell + k, last)]`."""

    factors: Floats
    cell: Integers
    last: Integers

    def take(self, which: Integers | slice) -> "Staying":
        return Staying(self.factors, self.cell[which], self.last[which])


class Persistency:
    """A grid with a row for each group of contracts, and a column for each anniversary passed.

    Its first sheet is for payments to contracts that stay, and the others for the parts of a
    surrender value. A contract's `next` anniversary ends the policy year after those `done`, and
    it may lapse at so many `chances` from then on.
    """

    def __init__(self, contracts: Contracts, assumptions: Assumptions) -> None:
        self.assumptions, issued = assumptions, np.nan_to_num(contracts.issued)
        # An anniversary on the day after the valuation has had its lapses.
        done = np.floor(INSTANT - issued)
        self.next = issued + done + 1
        chances = np.minimum(periods_until(lapses_until(contracts), self.next, 1), LONGEST_TERM)
        self.chances = np.where(assumptions.may_lapse(contracts), chances, 0).astype(np.int64)
        self.width = int(self.chances.max(initial=0)) + 2
        # Past the last rate and the last share, all policy years are alike.
        stated = max(assumptions.lapse.shape[-1], assumptions.surrender.shape[-1])
        done = np.clip(done, -LONGEST_TERM, stated).astype(np.int64)
        kind = ranks(contracts.plan * (LONGEST_TERM + stated + 1) + done + LONGEST_TERM)
        self.row = ranks(kind * self.width + self.chances)
        example = np.empty(self.row.max(initial=-1) + 1, dtype=np.int64)
        example[self.row] = np.arange(len(self.row))
        passed = np.arange(self.width)
        self._plans, self._years = contracts.plan[example, None], done[example, None] + passed
        self._open = (passed > 0) & (passed <= self.chances[example, None]) & (self._years > 0)

    @cached_property
    def expected(self) -> Floats:
        return self.factors(self.assumptions.lapse)

    @cached_property
    def certain(self) -> Floats:
        """The factors of payments that are known to be made."""
        return self._sheets(np.ones(self._open.shape), np.ones(self._open.shape))

    def factors(self, lapse: Floats) -> Floats:
        """With these rates by product and policy year."""
        staying = self._staying(lapse)
        return self._sheets(staying, -np.diff(staying, prepend=1))

    def passed(self, series: Series) -> Integers:
        """How many anniversaries each first payment must see the contract through, or lapse at."""
        time = series.paid if series.unlapsed is None else series.unlapsed
        return (np.floor(time - self.next[series.contract] + INSTANT) + 1).astype(np.int64)

    def of(self, series: Series) -> Staying:
        first = (series.sheet * len(self._open) + self.row[series.contract]) * self.width
        column = np.clip(self.passed(series), 0, self.width - 1)
        return Staying(self.expected, first + column, first + self.width - 1)

    def lapse_times(self, staying: Floats) -> Floats:
        """The anniversary, from 1 for the next, at which the chance of staying falls below these.

        They lie in (0, 1], scenarios by contracts. A contract that stays has infinity.
        """
        found, grid = np.empty_like(staying), self._staying(self.assumptions.lapse)
        order = np.argsort(self.row, kind="stable")
        for row, who in enumerate(np.split(order, np.cumsum(np.bincount(self.row))[:-1])):
            found[:, who] = np.searchsorted(-grid[row], -staying[:, who], side="right")
        return np.where(found < self.width, found, np.inf)

    def _staying(self, lapse: Floats) -> Floats:
        return np.cumprod(1 - np.where(self._open, self._by_year(lapse), 0), axis=1)

    def _sheets(self, staying: Floats, leaving: Floats) -> Floats:
        shares = (leaving * self._by_year(part) for part in self.assumptions.surrender)
        return np.stack([staying, *shares]).ravel()

    def _by_year(self, values: Floats) -> Floats:
        return np.asarray(values[self._plans, np.clip(self._years, 1, values.shape[1]) - 1])
