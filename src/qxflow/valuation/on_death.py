"""What each contract would owe, were one of its lives found to be dead."""

from dataclasses import replace

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.valuation.clock import DAY
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.products.registry import whose_product
from qxflow.valuation.survival import INSTANT


def owed_on_death(
    portfolio: Portfolio, tables: Tables, interest: Interest, *, second: bool = False
) -> Floats:
    """On the death of the holder, or of the `second` life of a joint contract.

    That is the sum assured, at once, and the value of what goes on: a guarantee, a spouse's
    pension, or the contract itself on its last survivor.
    """
    # The death is in the past: on an anniversary, it has the cover of the period that just ended.
    contracts = portfolio.contracts
    ago = whose_product(contracts, lambda product: product.covers_death) * DAY / 2
    contracts = replace(contracts, entry=contracts.entry + ago, end=contracts.end + ago)
    portfolio = portfolio.holding(contracts)
    mortality, owed = portfolio.on(tables), np.zeros(len(portfolio))
    for series in portfolio.series():
        if series.joint or series.swapped == second:
            # It needs the dead life, and so stands only if it needed no more than to reach today.
            series = series.take(
                (series.alive < INSTANT) & (series.vested or series.kind == "death")
            )
            if not series.vested:
                owed[series.contract] += series.amount
                continue
        if len(series):
            owed[series.contract] += portfolio.present_values(series, mortality, interest)
    return owed
