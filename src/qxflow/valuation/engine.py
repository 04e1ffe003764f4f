"""The cash-flow engine: every payment times its discount factor and its probability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qxflow.arrays import Floats, Integers
from qxflow.table import Table
from qxflow.valuation.contracts import Contracts
from qxflow.valuation.interest import Interest
from qxflow.valuation.products import cash_flows
from qxflow.valuation.series import Series, sizes
from qxflow.valuation.survival import Fractional, Lives, Place, Survivors

# One table for each number that the contracts use; None where there is none.
Basis = Sequence[Table | None]
# Payments in a block, so that its arrays stay in the processor's cache.
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Block:
    """Series of the same number of years."""

    rows: Integers
    years: int
    paid: Floats
    shape: Floats | None
    holder: Place
    vested: bool
    spouse: Place | None

    def discounted(self, interest: Interest) -> Floats:
        """What each payment is worth now if it is made, the first being 1: series by years."""
        firsts, first = np.unique(self.paid, return_inverse=True)
        factors = interest.discount(firsts[:, None] + np.arange(self.years))[first]
        return factors if self.shape is None else factors * sizes(self.shape, self.years)

    def survivors(self, grid: Survivors) -> Floats:
        if self.vested:
            alive = np.broadcast_to(grid.at(self.holder)[:, None], (len(self.rows), self.years))
        else:
            alive = grid.yearly(self.holder, self.years)
        return alive if self.spouse is None else alive * grid.yearly(self.spouse, self.years)


class Portfolio:
    """Contracts and their lives, ready to be valued on any table that ends by `last_age`."""

    def __init__(
        self, contracts: Contracts, last_age: int, fractional: Fractional = "uniform_deaths"
    ) -> None:
        self.contracts, self.fractional = contracts, fractional
        married = contracts.has_spouse
        self.spouse = len(contracts) + np.cumsum(married) - 1
        self.lives = Lives(
            np.concatenate([contracts.table, contracts.spouse_table[married]]),
            np.concatenate([contracts.age, contracts.spouse_age[married]]),
            np.concatenate([contracts.cohort, contracts.spouse_cohort[married]]),
            last_age,
        )

    @cached_property
    def now(self) -> Place:
        return self.lives.place(slice(None), 0.0)

    def survivors(self, basis: Basis) -> Survivors:
        return Survivors.of(self.lives, basis, self.fractional)

    def series(self) -> Iterator[Series]:
        return cash_flows(self.contracts, self.fractional)

    def blocks(self, series: Series) -> Iterator[Block]:
        holder = self.lives.place(series.contract, series.alive)
        count = series.count
        if not series.vested:
            count = np.minimum(count, self.lives.years_left(holder))
        spouse = None
        if series.spouse:
            spouse = self.lives.place(self.spouse[series.contract], series.paid)
            count = np.minimum(count, self.lives.years_left(spouse))
        years = count.astype(np.int16)
        order = np.argsort(years, kind="stable")
        for same in np.split(order, np.flatnonzero(np.diff(years[order])) + 1):
            length = int(years[same[0]])
            for rows in np.array_split(same, 1 + len(same) * length // _BLOCK):
                yield Block(
                    rows,
                    length,
                    series.paid[rows],
                    None if series.shape is None else series.shape[rows],
                    holder.take(rows),
                    series.vested,
                    spouse and spouse.take(rows),
                )

    def values(self, basis: Basis, interest: Interest) -> Floats:
        """Each contract's benefits less its premiums; NaN if it needs a rate that is missing."""
        grid = self.survivors(basis)
        alive_now = grid.at(self.now)
        values = 0 * alive_now[: len(self.contracts)]
        for series in self.series():
            unit = np.empty(len(series))
            for block in self.blocks(series):
                unit[block.rows] = np.einsum(
                    "ij,ij->i", block.discounted(interest), block.survivors(grid)
                )
            unit /= alive_now[series.contract]
            if series.spouse:
                unit /= alive_now[self.spouse[series.contract]]
            values[series.contract] += series.amount * unit
        return values
