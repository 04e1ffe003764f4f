"""What contracts pay and receive, as series of yearly payments."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from qxflow.core.arrays import Booleans
from qxflow.valuation.contract_arrays import Contracts, Status
from qxflow.valuation.payments import Schedule, among
from qxflow.valuation.products.declaration import Payments
from qxflow.valuation.products.registry import PRODUCTS
from qxflow.valuation.series import Series
from qxflow.valuation.survival import Fractional


def cash_flows(contracts: Contracts, fractional: Fractional) -> Iterator[Series]:
    """Benefits are positive and premiums negative."""
    return on_statuses(_on_one_life(contracts, fractional), contracts)


def on_statuses(flows: Iterable[Series], contracts: Contracts) -> Iterator[Series]:
    """Payments on a holder's life, moved to each contract's own status.

    Lives are independent, and either is alive with the probability of each, less that of both.
    """
    if not contracts.status.any():
        yield from flows
        return
    for series in flows:
        status = contracts.status[series.contract]
        both, either, certain = (
            series.take(status == one)
            for one in (Status.BOTH_LIVES, Status.EITHER_LIFE, Status.CERTAIN)
        )
        parts = (
            series.take(np.isin(status, (Status.ONE_LIFE, Status.EITHER_LIFE))),
            replace(both, spouse=True, joint=True),
            replace(either, swapped=True),
            replace(either, amount=-either.amount, spouse=True, joint=True),
            replace(certain, alive=np.zeros(len(certain)), vested=True),
        )
        yield from filter(len, parts)


def _on_one_life(contracts: Contracts, fractional: Fractional) -> Iterator[Series]:
    products = list(PRODUCTS.values())
    paying: dict[Payments, Booleans] = defaultdict(lambda: np.zeros(len(products), dtype=bool))
    for number in np.flatnonzero(np.bincount(contracts.product)):
        for payments in products[number].pays.values():
            paying[payments][number] = True
    for payments, by_product in paying.items():
        yield from among(by_product[contracts.product], payments, contracts, fractional)
    yield from among(contracts.premium > 0, _premiums, contracts, fractional)


def _premiums(contracts: Contracts, fractional: Fractional) -> Iterator[Series]:
    schedule = Schedule.of_premiums(contracts, fractional)
    return schedule.between(contracts.premium_start, contracts.premium_end, -contracts.premium)
