"""The cash-flow engine: every payment, times its discount factor, times its probability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.valuation.assumptions import Assumptions, Costs
from qxflow.valuation.cash_flows import cash_flows, on_statuses
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.expenses import expenses
from qxflow.valuation.interest import Interest
from qxflow.valuation.persistency import Persistency
from qxflow.valuation.series import Series
from qxflow.valuation.surrenders import surrenders
from qxflow.valuation.survival import Fractional, Lives, Place, Reach, Selection, Survivors
from qxflow.valuation.units import Couple, Pool, Units

# A table for each number that the contracts use; None where there is none.
Tables = Sequence[Table | None]


@dataclass(frozen=True)
class Mortality:
    """A portfolio's lives on some tables: the survivors, and how many there are now for each."""

    grid: Survivors
    now: Floats

    @property
    def couple(self) -> Couple:
        return Couple(self.grid, self.grid)


class Portfolio:
    """Contracts and their lives, ready to be valued on any tables within `reach`.

    Holders are the first lives, in the order of the contracts; spouses come after. `partners`
    are the segments of the second lives of joint contracts, whose tables follow the usual ones.
    With `assumptions`, the contracts lapse and have expenses.
    """

    def __init__(
        self,
        contracts: Contracts,
        reach: Reach,
        fractional: Fractional = "uniform_deaths",
        partners: Sequence[Segment] = (),
        assumptions: Assumptions | None = None,
    ) -> None:
        self.contracts, self.reach, self.fractional = contracts, reach, fractional
        self.partners, self.assumptions = partners, assumptions
        married = contracts.has_spouse
        self.spouse = len(contracts) + np.cumsum(married) - 1
        self.lives = Lives(
            np.concatenate([contracts.table, contracts.spouse_table[married]]),
            np.concatenate([contracts.age, contracts.spouse_age[married]]),
            np.concatenate([contracts.cohort, contracts.spouse_cohort[married]]),
            reach,
            _selection(contracts, married) if reach.select_period else None,
        )

    def __len__(self) -> int:
        return len(self.contracts)

    @cached_property
    def now(self) -> Place:
        return self.lives.place(slice(None), 0.0)

    def take(self, which: Booleans) -> "Portfolio":
        return self if which.all() else self.holding(self.contracts.take(which))

    def holding(self, contracts: Contracts, reach: Reach | None = None) -> "Portfolio":
        """Other contracts, valued in the same way."""
        return Portfolio(
            contracts, reach or self.reach, self.fractional, self.partners, self.assumptions
        )

    def on(self, tables: Tables, factor: float = 1) -> Mortality:
        grid = Survivors.of(self.lives, tables, self.fractional, factor)
        return Mortality(grid, grid.at(self.now))

    @cached_property
    def persistency(self) -> Persistency | None:
        """None if no contract can lapse."""
        if self.assumptions is None or not self.assumptions.may_lapse(self.contracts).any():
            return None
        return Persistency(self.contracts, self.assumptions)

    def series(self) -> Iterator[Series]:
        yield from cash_flows(self.contracts, self.fractional)
        if self.persistency:
            yield from self._on_statuses(surrenders(self.contracts, self.persistency))
        if self.assumptions:
            yield from self.expenses(self.assumptions.costs)

    def expenses(self, costs: Costs) -> Iterator[Series]:
        return self._on_statuses(expenses(self.contracts, costs, self.fractional))

    def _on_statuses(self, flows: Iterator[Series]) -> Iterator[Series]:
        return on_statuses(filter(len, flows), self.contracts)

    def holders(self, series: Series) -> Integers:
        """The lives that stand in the holder's place."""
        return self.spouse[series.contract] if series.swapped else series.contract

    def units(self, series: Series) -> Units:
        """The series among the survivors, cut where a life that they need is past every table."""
        holder, spouse, years = (
            self.lives.place(self.holders(series), series.alive),
            None,
            series.count,
        )
        if not series.vested:
            years = np.minimum(years, self.lives.years_left(holder))
        if series.spouse:
            spouse = self.lives.place(self.spouse[series.contract], series.spouse_alive)
            if not series.spouse_vested:
                years = np.minimum(years, self.lives.years_left(spouse))
        whole = years.astype(np.int64)
        lives = (holder, series.vested, spouse, series.spouse_vested)
        staying = self.persistency.of(series) if self.persistency else None
        return Units(whole, series.paid, series.shape, *lives, staying)

    def pool(self, series: Series, on: Mortality, *others: Mortality) -> Pool:
        """The series in as few units as will value it on each of these."""
        turns = reduce(or_, (mortality.grid.turns for mortality in (on, *others)))
        return Pool.of(self.units(series), self.fractional != "constant_force", turns)

    def per_survivor(self, series: Series, mortality: Mortality) -> Floats:
        """The amounts over today's survivors, which turns later survivors into probabilities."""
        amounts = series.amount / mortality.now[self.holders(series)]
        return amounts / mortality.now[self.spouse[series.contract]] if series.spouse else amounts

    def values(self, tables: Tables, interest: Interest) -> Floats:
        """Each contract's benefits less its premiums; NaN if it needs a rate that is missing."""
        mortality = self.on(tables)
        values = 0 * mortality.now[: len(self)]
        for series in self.series():
            values[series.contract] += self.present_values(series, mortality, interest)
        return values

    def present_values(self, series: Series, mortality: Mortality, interest: Interest) -> Floats:
        pool = self.pool(series, mortality)
        (unit,) = pool.units.present_values([mortality.couple], interest)
        return pool.spread(unit) * self.per_survivor(series, mortality)

    def covered(self, tables: Tables) -> Booleans:
        """The contracts for which the tables have every rate needed."""
        rates = Survivors.of(self.lives, tables, self.fractional).qx
        holes = np.isnan(rates.reshape(-1, self.lives.width).sum(axis=1))[self.lives.group]
        doubtful = holes[: len(self)] | (self.contracts.has_spouse & holes[self.spouse])
        covered = ~doubtful
        if doubtful.any():
            covered[doubtful] = np.isfinite(self.take(doubtful).values(tables, Interest.of(0)))
        return covered


def _selection(contracts: Contracts, married: Booleans) -> Selection:
    """The second life of a joint contract was underwritten too, and a pensioner's spouse not."""
    second = np.where(contracts.on_two_lives, contracts.issued, np.nan)
    return Selection(
        np.concatenate([contracts.issued, second[married]]),
        np.concatenate([contracts.issue_age, contracts.spouse_issue_age[married]]),
    )
