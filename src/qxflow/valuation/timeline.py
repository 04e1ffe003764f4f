"""Expected cash flows by date, from which a reserve follows at any interest and in any year."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import pairwise

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.valuation.cash_flows import on_statuses
from qxflow.valuation.clock import STEPS_A_YEAR
from qxflow.valuation.engine import Mortality, Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.series import Kind, Series
from qxflow.valuation.survival import INSTANT
from qxflow.valuation.units import Pool

# The parts of a reserve, with their signs in it, and the part that each kind of payment is of.
PARTS = {"benefits": 1, "surrenders": 1, "expenses": 1, "premiums": -1}
PART_OF: dict[Kind, str] = {
    "survival": "benefits",
    "death": "benefits",
    "surrender": "surrenders",
    "expense": "expenses",
    "premium": "premiums",
}
_RATES_TRIED = np.linspace(-0.3, 0.45, 76)


@dataclass
class Timeline:
    """The flows of each kind at each step of time, and contracts in force at each year's start."""

    benefits: Floats = field(default_factory=lambda: np.zeros(0))
    premiums: Floats = field(default_factory=lambda: np.zeros(0))
    in_force: Floats = field(default_factory=lambda: np.zeros(0))
    surrenders: Floats = field(default_factory=lambda: np.zeros(0))
    expenses: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, portfolio: Portfolio, tables: Tables) -> "Timeline":
        timeline, mortality = cls(), portfolio.on(tables)
        for series in portfolio.series():
            amounts = portfolio.per_survivor(series, mortality)
            timeline.record(series.kind, portfolio.pool(series, mortality), amounts, mortality)
        return timeline

    def __add__(self, other: "Timeline") -> "Timeline":
        return Timeline(*map(_sum, vars(self).values(), vars(other).values()))

    def record(self, kind: Kind, pool: Pool, per_survivor: Floats, mortality: Mortality) -> None:
        part, flows = PART_OF[kind], _by_step(pool, per_survivor, mortality)
        setattr(self, part, _sum(getattr(self, part), PARTS[part] * flows))

    def count(self, portfolio: Portfolio, mortality: Mortality) -> None:
        """Add the contracts whose lives last and whose cover goes on."""
        size = len(portfolio)
        years = np.maximum(np.ceil(portfolio.contracts.end - INSTANT), 1)
        now = np.zeros(size)
        series = Series("survival", np.arange(size), np.ones(size), now, now, years)
        for part in on_statuses([series], portfolio.contracts):
            each = portfolio.per_survivor(part, mortality)
            counted = _by_step(portfolio.pool(part, mortality), each, mortality)
            self.in_force = _sum(self.in_force, counted[::STEPS_A_YEAR])

    def rate_for(self, reserve: float, near: float) -> float | None:
        """The flat rate at which these flows need that reserve: the nearest, if several do."""
        times, flows = self._net()

        @cache
        def excess(rate: float) -> float:
            return float(flows @ np.exp(-np.log1p(rate) * times)) - reserve

        for low, high in sorted(pairwise(_RATES_TRIED), key=lambda pair: abs(sum(pair) - 2 * near)):
            if abs(np.sign(excess(low)) - np.sign(excess(high))) > 0:
                return _root(excess, low, high)
        return None

    def run_off(self, interest: Interest, first_year: int) -> pl.DataFrame:
        """Each future year's flows, and the contracts and the reserve at its start."""
        net = self._net_by_step()
        years = max(-(-len(net) // STEPS_A_YEAR), len(self.in_force))
        blank = np.zeros(years * STEPS_A_YEAR)

        def by_year(flows: Floats) -> Floats:
            return _sum(flows, blank).reshape(years, STEPS_A_YEAR)

        discount = by_year(interest.discount(np.arange(len(blank)) / STEPS_A_YEAR))
        present = (by_year(net) * discount).sum(axis=1)
        paid = {part: by_year(getattr(self, part)).sum(axis=1) for part in PARTS}
        return pl.DataFrame(
            {
                "year": first_year + np.arange(years),
                "in_force": _sum(self.in_force, blank[:years]),
                "benefits": paid.pop("benefits"),
                "premiums": paid.pop("premiums"),
                "present_value": present,
                "reserve": np.cumsum(present[::-1])[::-1] / discount[:, 0],
                **paid,
            }
        )

    def _net_by_step(self) -> Floats:
        return reduce(_sum, (sign * getattr(self, part) for part, sign in PARTS.items()))

    def _net(self) -> tuple[Floats, Floats]:
        flows = self._net_by_step()
        steps = np.flatnonzero(flows)
        return steps / STEPS_A_YEAR, flows[steps]


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """By false position, which is quick on so short a span; SciPy's solvers are slow to import."""
    for _ in range(50):
        at_low, at_high = function(low), function(high)
        guess = (low * at_high - high * at_low) / (at_high - at_low)
        if min(abs(guess - low), abs(guess - high)) < 1e-14:
            break
        low, high = (guess, high) if np.sign(function(guess)) == np.sign(at_low) else (low, guess)
    return float(guess)


def _by_step(pool: Pool, per_survivor: Floats, mortality: Mortality) -> Floats:
    amounts = pool.gather(per_survivor)
    exact = pool.units.paid * STEPS_A_YEAR
    first = np.floor(exact + STEPS_A_YEAR * INSTANT).astype(np.int64)
    # A payment between two steps, such as a weekly one, is shared between them.
    late = np.where(exact - first > STEPS_A_YEAR * INSTANT, exact - first, 0)
    flows = np.zeros(first.max() + STEPS_A_YEAR * pool.units.years.max())
    for rows, block in pool.units.blocks():
        expected = block.sizes * block.survivors(mortality.couple) * block.each(amounts[rows])
        steps = block.each(first[rows]) + STEPS_A_YEAR * block.year
        if late[rows].any():
            np.add.at(flows, steps + 1, expected * block.each(late[rows]))
            expected *= block.each(1 - late[rows])
        np.add.at(flows, steps, expected)
    return flows[: np.flatnonzero(flows).max(initial=-1) + 1]


def _sum(first: Floats, second: Floats) -> Floats:
    """The shorter is taken to go on with zeros."""
    short, long = sorted((first, second), key=len)
    total = long.copy()
    total[: len(short)] += short
    return total
