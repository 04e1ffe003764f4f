"""One segment's lapse rates, surrender values and expenses, as arrays by product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.segments import Segment
from qxflow.valuation.best_estimate_settings import SURRENDER_PARTS, Expenses, Surrender
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_arrays import Contracts, Status
from qxflow.valuation.products.registry import whose_product
from qxflow.valuation.settings import Terms, Valuation
from qxflow.valuation.survival import INSTANT

# The study's independent rates of each decrement, at the end of each policy year.
ExitRates = Mapping[str, Floats]
Exits = Mapping[Segment, ExitRates]


@dataclass(frozen=True)
class Costs:
    """The keys of `expenses`."""

    per_policy: Floats
    of_premium: Floats
    inflation: Floats
    initial: Floats
    initial_of_premium: Floats


@dataclass(frozen=True)
class Assumptions:
    """Each array is by `Contracts.plan`, and then by policy year, the last holding after.

    `lapse` is NaN where the study has no rates, and `surrender` has `SURRENDER_PARTS` in front.
    `observed` is the number of policy years of the study's own rates, or infinity.
    """

    lapse: Floats
    observed: Floats
    surrender: Floats
    growth: Floats
    surrender_unstated: Booleans
    costs: Costs

    @classmethod
    def of(cls, valuation: Valuation, exits: ExitRates | None) -> "Assumptions | None":
        """From settings whose files are inlined. None without lapses or expenses."""
        if not valuation.best_estimate:
            return None
        plans = list(valuation.catalogue.values())
        saving = [terms.declaration.uses("surrender") for terms in plans]
        values = [
            (terms.surrender if saves else None) or Surrender()
            for terms, saves in zip(plans, saving, strict=True)
        ]
        shares = _padded([getattr(v, part) or (0,) for part in SURRENDER_PARTS for v in values])
        expenses = [terms.expenses or Expenses() for terms in plans]
        rates = [_lapse_rates(terms, exits or {}) for terms in plans]
        stated = [terms.own_exits(()) is None for terms in plans]
        return cls(
            _padded(rates),
            np.where(stated, np.inf, list(map(len, rates))),
            shares.reshape(len(SURRENDER_PARTS), len(plans), -1),
            np.array([value.growth for value in values]),
            np.array(saving) & [terms.surrender is None for terms in plans],
            Costs(*(np.array([getattr(e, key.name) for e in expenses]) for key in fields(Costs))),
        )

    def may_lapse(self, contracts: Contracts) -> Booleans:
        """Those that have lapse rates, and are neither over nor annuities in payment."""
        rated = (self.lapse.sum(axis=1) != 0)[contracts.plan]
        return rated & (contracts.status != Status.CERTAIN) & (lapses_until(contracts) > INSTANT)

    def faults(self, contracts: Contracts) -> Integers:
        """Why each contract cannot be valued with lapses, if it cannot."""
        shares = self.surrender[SURRENDER_PARTS.index("of_value")]
        on_value = (shares.sum(axis=1) > 0)[contracts.plan]
        faults = {
            Cause.MISSING_DATE: np.isnan(contracts.issued),
            Cause.MISSING_SURRENDER_VALUE: on_value & ~(contracts.surrender_value >= 0),
            Cause.LAPSE_WITH_REVERSION: contracts.has_reversion,
            Cause.NO_LAPSE_RATES: np.isnan(self.lapse[contracts.plan, 0]),
        }
        return np.select(list(faults.values()), list(faults)) * self.may_lapse(contracts)


def lapses_until(contracts: Contracts) -> Floats:
    """The end of cover, or the start of an annuity."""
    annuity = whose_product(contracts, lambda product: product.is_annuity)
    return np.where(annuity, contracts.start, contracts.last_day)


def _lapse_rates(terms: Terms, exits: ExitRates) -> Any:
    if terms.lapse is None or not terms.declaration.uses("lapse"):
        return (0,)
    names = terms.own_exits(exits)
    if names is None:
        return terms.lapse
    if not names or not all(len(exits.get(name, ())) for name in names):
        return (np.nan,)
    return 1 - np.prod(1 - _padded([exits[name] for name in names]), axis=0)


def _padded(rows: Sequence[Any]) -> Floats:
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row)), "edge") for row in rows], np.float64)
