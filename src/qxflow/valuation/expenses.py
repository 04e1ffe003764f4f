"""The expenses of a best estimate, as series of yearly payments."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qxflow.valuation.assumptions import Costs
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.payments import Schedule
from qxflow.valuation.series import Series, periods_until, shape_of
from qxflow.valuation.survival import INSTANT, Fractional


def expenses(contracts: Contracts, costs: Costs, fractional: Fractional) -> Iterator[Series]:
    yield from _per_policy(contracts, costs)
    # Only a contract that is issued on the day after the valuation has yet to be set up.
    new = np.flatnonzero((contracts.issued > -INSTANT) & (costs.initial[contracts.plan] > 0))
    day = np.maximum(contracts.issued[new], 0)
    yield Series("expense", new, costs.initial[contracts.plan[new]], day, day, np.ones(len(new)))

    schedule = replace(Schedule.of_premiums(contracts, fractional), kind="expense")
    start, end = contracts.premium_start, contracts.premium_end
    for shares, until in (
        (costs.of_premium, end),
        (costs.initial_of_premium, np.minimum(start + 1, end)),
    ):
        if shares.any():
            yield from schedule.between(start, until, shares[contracts.plan] * contracts.premium)


def _per_policy(contracts: Contracts, costs: Costs) -> Iterator[Series]:
    """At the start of each policy year; without an issue date, now and yearly after."""
    issued, growth = np.nan_to_num(contracts.issued), 1 + costs.inflation[contracts.plan]
    first = np.maximum(issued + periods_until(0, issued, 1), 0)
    amount = costs.per_policy[contracts.plan] * growth**first
    shape = shape_of(bend=1, growth=growth) if costs.inflation.any() else None
    years = periods_until(contracts.last_day, first, 1)
    series = Series("expense", np.arange(len(contracts)), amount, first, first, years, shape)
    series = series.take((amount > 0) & (years > 0))
    yield series
    # A spouse who outlives the holder keeps the contract going.
    married = replace(series.take(contracts.has_reversion[series.contract]), spouse=True)
    yield replace(married, alive=np.zeros(len(married)), vested=True)
    yield replace(married, amount=-married.amount)
