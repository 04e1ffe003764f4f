"""What contracts are paid if they lapse: at each future anniversary, and today."""

from collections.abc import Iterator

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.valuation.assumptions import Assumptions
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.persistency import Persistency
from qxflow.valuation.series import Series, periods_until, shape_of
from qxflow.valuation.survival import INSTANT

# The sheets of `Persistency` that hold each share, times the probability of the lapse.
_OF_AMOUNT, _OF_PREMIUMS, _OF_VALUE = 1, 2, 3


def surrenders(contracts: Contracts, persistency: Persistency) -> Iterator[Series]:
    assumptions, day = persistency.assumptions, persistency.next
    everyone, chances = np.arange(len(contracts)), persistency.chances.astype(np.float64)

    def part(
        sheet: int, amount: Floats, first: Floats, stop: Floats, shape: Floats | None
    ) -> Series:
        """From the anniversary `first` after the next, until `stop`."""
        paid, stated = day + first, assumptions.surrender[sheet - 1].any(axis=1)
        series = Series("surrender", everyone, amount, paid, paid, stop - first, shape, sheet=sheet)
        return series.take(stated[contracts.plan] & (amount > 0) & (stop > first))

    if not assumptions.surrender.any():
        return
    none = np.zeros(len(contracts))
    yield part(_OF_AMOUNT, contracts.amount, none, chances, None)

    growth = 1 + assumptions.growth[contracts.plan]
    value = contracts.surrender_value * growth**day
    yield part(_OF_VALUE, value, none, chances, shape_of(bend=1, growth=growth))

    # The premiums paid grow by a year's at each anniversary, until they stop.
    begun, ended = (
        np.minimum(periods_until(time + 2 * INSTANT, day, 1), chances)
        for time in (contracts.premium_start, contracts.premium_end)
    )
    so_far = _premiums_paid(contracts, day + begun)
    slope = np.divide(contracts.premium, so_far, out=none.copy(), where=so_far > 0)
    yield part(_OF_PREMIUMS, so_far, begun, ended, shape_of(slope=slope))
    yield part(_OF_PREMIUMS, _premiums_paid(contracts, day + ended), ended, chances, None)


def surrender_now(contracts: Contracts, assumptions: Assumptions) -> Floats:
    """At the shares of the policy year in which the valuation date falls."""
    year = np.ceil(-np.nan_to_num(contracts.issued) - INSTANT).astype(np.int64)
    column = np.clip(year, 1, assumptions.surrender.shape[-1]) - 1
    paid, value = _premiums_paid(contracts, 0), np.nan_to_num(contracts.surrender_value)
    shares = assumptions.surrender[:, contracts.plan, column]
    return np.where(year > 0, (shares * [contracts.amount, paid, value]).sum(axis=0), 0)


def _premiums_paid(contracts: Contracts, before: Floats | float) -> Floats:
    until, frequency = np.minimum(before, contracts.premium_end), contracts.premium_frequency
    return contracts.premium / frequency * periods_until(until, contracts.premium_start, frequency)
