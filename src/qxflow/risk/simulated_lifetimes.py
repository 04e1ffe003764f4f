"""What the portfolio turns out to cost when its lives die at random, the table being true.

Ten thousand lifetimes for each of a million lives are out of reach, and would add little: a
life with a small amount matters only through sums. So the largest lives get a lifetime in every
scenario, and the others fewer, the smaller they are. These are added up in groups, and a
scenario takes one outcome of each group, moved so that the mean is exactly their reserve.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from qxflow.core.arrays import Floats, Integers
from qxflow.core.segments import Segment
from qxflow.risk.holdings import Holdings, Partition
from qxflow.risk.simulated_tables import Stream
from qxflow.valuation.bases import tables_of
from qxflow.valuation.engine import Portfolio
from qxflow.valuation.lifetimes import times_of_death, values_given_deaths

Words = NDArray[np.uint64]

# Each tier ends at a rank among the lives, and has a tenth of the lifetimes of the one before.
RANKS = (300, 3_000, 30_000)
_GROUPS = (1, 20, 200, 2_000)
_FEWEST_LIFETIMES = 10
_LIFETIMES_AT_ONCE = 1 << 20
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class _Plan:
    largest: Integers
    scenarios: int
    seed: int

    def tiers(self, holders: Integers) -> Integers:
        return np.sum([~np.isin(holders, self.largest[:rank]) for rank in RANKS], axis=0)

    def lifetimes(self, tier: int) -> int:
        return max(self.scenarios // int(10**tier), _FEWEST_LIFETIMES)

    def keys(
        self, holders: Integers, *, spouse: bool = False, stream: Stream = Stream.LIFETIMES
    ) -> Words:
        """A life's own random numbers: its contracts end together, in whichever partition."""
        salt = np.random.SeedSequence([self.seed, stream, spouse])
        return _mixed(holders.astype(np.uint64) * _GOLDEN + salt.generate_state(1, np.uint64))


def simulated_costs(holdings: Holdings, largest: Integers, scenarios: int, seed: int) -> Floats:
    """The present value of benefits less premiums in each scenario."""
    parts = holdings.each(_outcomes, _Plan(largest, scenarios, seed))
    tiers = zip(*(outcomes for outcomes, _ in parts), strict=True)
    first, *others = (reduce(np.add, tier) for tier in tiers)
    costs: Floats = first[0] + sum(reserve for _, reserve in parts)
    generator = np.random.default_rng([seed, Stream.MIXING])
    for groups in others:
        lifetimes = groups.shape[1]
        centred = groups - groups.mean(axis=1, keepdims=True)
        for outcomes in centred[groups.any(axis=1)] * np.sqrt(lifetimes / (lifetimes - 1)):
            costs += generator.choice(outcomes, scenarios)
    return costs


def _outcomes(holdings: Holdings, plan: _Plan, partition: Partition) -> tuple[list[Floats], float]:
    """Each tier's groups by lifetimes, and the reserve of all tiers but the first."""
    outcomes = [np.zeros((groups, plan.lifetimes(tier))) for tier, groups in enumerate(_GROUPS)]
    reserve = 0.0
    for segment, portfolio, rows in holdings.open(partition):
        holders = rows["life"].to_numpy()
        tiers = plan.tiers(holders)
        reserve += float(holdings.values(segment, portfolio, holdings.tables)[tiers > 0].sum())
        for tier, groups in enumerate(outcomes):
            members, lifetimes = np.flatnonzero(tiers == tier), groups.shape[1]
            step = _LIFETIMES_AT_ONCE // lifetimes
            for which in (members[first : first + step] for first in range(0, len(members), step)):
                some = portfolio.holding(portfolio.contracts.take(which))
                values = _values(holdings, segment, some, plan, holders[which], lifetimes)
                np.add.at(groups, plan.keys(holders[which]) % np.uint64(len(groups)), values.T)
    return outcomes, reserve


def _values(
    holdings: Holdings,
    segment: Segment,
    portfolio: Portfolio,
    plan: _Plan,
    holders: Integers,
    lifetimes: int,
) -> Floats:
    contracts = portfolio.contracts
    # The second life of a joint contract dies on the same day for its own contracts.
    known = contracts.on_two_lives & (contracts.second_life != holders)
    spouses = np.where(known, plan.keys(contracts.second_life), plan.keys(holders, spouse=True))
    spouses = spouses[contracts.has_spouse]
    survival = _uniform(np.concatenate([plan.keys(holders), spouses]), lifetimes)
    deaths = times_of_death(
        portfolio,
        tables_of(segment, holdings.tables, holdings.spouses, portfolio.partners),
        survival,
    )
    lapses = None
    if portfolio.persistency:
        staying = _uniform(plan.keys(holders, stream=Stream.LAPSES), lifetimes)
        lapses = portfolio.persistency.lapse_times(staying)
    return values_given_deaths(portfolio, holdings.interest, deaths, lapses)


def _uniform(keys: Words, draws: int) -> Floats:
    """Draws by keys, in (0, 1]."""
    words = _mixed(keys + np.arange(1, draws + 1, dtype=np.uint64)[:, None] * _GOLDEN)
    return ((words >> np.uint64(11)) + 1.0) / 2**53


def _mixed(words: Words) -> Words:
    """SplitMix64, which gives the n-th number of a stream without those before it."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words ^ (words >> np.uint64(31))
