"""A life annuity: `amount` a year while the holder lives, and perhaps a share of it to a spouse."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.payments import Schedule, among
from qxflow.valuation.products.declaration import SAVINGS, Product
from qxflow.valuation.series import Series
from qxflow.valuation.survival import Fractional


def _instalments(contracts: Contracts, fractional: Fractional) -> Iterator[Series]:
    schedule = Schedule.of_annuities(contracts, fractional)
    start, end, amount = contracts.start, contracts.end, contracts.amount
    assured = np.minimum(start + contracts.guaranteed, end)
    if contracts.guaranteed.any():
        yield from schedule.between(start, assured, amount, vested_at=np.maximum(start, 0))
    yield from schedule.between(assured, end, amount)
    yield from among(contracts.has_reversion, _reversions, contracts, fractional)


def _reversions(contracts: Contracts, fractional: Fractional) -> Iterator[Series]:
    """What a spouse gets who outlives the holder, the two lives being independent."""
    schedule = Schedule.of_annuities(contracts, fractional)
    start, end, yearly = np.maximum(contracts.start, 0), contracts.end, contracts.reversion
    # The holder lives to the start and dies before the payment.
    opens = contracts.start + contracts.guaranteed
    yield from schedule.between(opens, end, yearly, vested_at=start, spouse=True)
    yield from schedule.between(opens, end, -yearly, spouse=True)

    # The holder dies before both, so the same dates are carried back before the start.
    early = np.where(start > 0, contracts.early_reversion, 0)
    if early.any():
        opens, back = contracts.early_start, np.ceil(start)
        early = early / (1 + contracts.indexation) ** back
        sooner = replace(schedule, start=start - back)
        yield from sooner.between(opens, end, early, vested_at=np.zeros_like(start), spouse=True)
        yield from sooner.between(opens, np.minimum(start, end), -early, spouse=True)
        yield from sooner.between(
            np.maximum(opens, start), end, -early, vested_at=start, spouse=True
        )


# The terms of an annuity that do not say when it starts.
OPTIONS = (
    "term",
    "due",
    "guaranteed",
    "indexation",
    "reversion",
    "reversion_age",
    "spouse_age_gap",
)

PRODUCT = Product(
    pays={"survival": _instalments}, takes=(*OPTIONS, *SAVINGS, "deferred", "start_age")
)
