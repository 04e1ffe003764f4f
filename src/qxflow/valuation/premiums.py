"""The single and level premiums of a new contract, net and with expense loadings."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.findings import warn
from qxflow.core.table import Table
from qxflow.valuation.arguments import (
    checked_values,
    issued_at,
    life_of,
    refuse_unused,
    settings_of,
    to_value_on,
)
from qxflow.valuation.bases import reach_of
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.contract_columns import SPOUSE_TABLES
from qxflow.valuation.contract_terms import Prepared, prepare
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.last_year import early_ends, ending_early
from qxflow.valuation.products.registry import (
    number_of,
)
from qxflow.valuation.settings import Loadings, Terms
from qxflow.valuation.survival import Fractional
from qxflow.valuation.timeline import Timeline


class Premiums(NamedTuple):
    """`level` is a year's worth of premiums in advance; NaN if there is no time to pay any."""

    single: Any
    level: Any
    single_loaded: Any
    level_loaded: Any


def premium(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    product: str,
    *,
    year: ArrayLike | None = None,
    issue_age: ArrayLike | None = None,
    spouse_table: Table | None = None,
    **terms: Any,
) -> Premiums:
    """The premiums of a contract taken out at an age, for an `amount` of 1 unless told.

    `terms` are the keys of a study's `[valuation]`, `loadings` and `fractional` among them.
    A select table gives its ultimate rates, unless the life was selected at an `issue_age`.
    """
    refuse_unused(terms, "premium", "date", "by", "grid", "spouse_segment")
    refuse_unused(terms, "premium", "lapse", "surrender", "expenses")
    settings = settings_of(product=product, **terms)
    if spouse_table is not None and settings.catalogue[product].reversion is None:
        raise InputError("Without a reversion, the spouse plays no part.", "Give `reversion`.")
    life = life_of(table, age, year, selected=issue_age is not None)
    ages, cohorts, issued = np.broadcast_arrays(*life, issued_at(age, issue_age))
    tables = [to_value_on(table), *[to_value_on(spouse_table or table)] * 2]
    offer = Offer(settings.catalogue[product], ages.ravel(), cohorts.ravel(), "M", issued.ravel())
    if offer.cause.any():
        why = Cause(offer.cause.max()).entry
        raise InputError(f"The contract cannot be priced: {why.label}.", str(why.remedy))
    premiums = offer.priced(tables, Interest.of(interest), settings.loadings, settings.fractional)
    checked_values(premiums.single, offer.benefits, *tables)
    warn(ending_early(early_ends(Portfolio(offer.benefits, reach_of(tables)), tables)))
    return Premiums(*(p.reshape(ages.shape) if ages.shape else float(p[0]) for p in premiums))


class Offer:
    """One product, taken out now at each of some ages. `cause` says why any cannot be.

    Lives are underwritten now, unless `issued` says when.
    """

    def __init__(
        self,
        terms: Terms,
        ages: Floats,
        cohorts: Floats,
        sex: str | None,
        issued: Floats | float = 0.0,
    ) -> None:
        self.amount = 1.0 if terms.amount is None else terms.amount

        def contracts(amount: float, premium: float) -> Prepared:
            same = {terms.declaration.amount: amount, "premium": premium, "entry_date": 0}
            same["sex"] = SPOUSE_TABLES.get(sex or "", 0)
            columns = {name: np.full(len(ages), float(value)) for name, value in same.items()}
            found = prepare(columns | {"age": ages, "cohort": cohorts}, len(ages), [terms], 0)
            selected = np.broadcast_to(issued, len(ages))[found.sound]
            return replace(found, contracts=replace(found.contracts, issued=selected))

        prepared = contracts(self.amount, 0)
        self.cause, self.benefits = prepared.cause, prepared.contracts
        payments = contracts(0, 1)
        self.payments = payments.contracts.take(prepared.sound[payments.sound])

    def timelines(self, tables: Tables, fractional: Fractional) -> list[Timeline]:
        """The expected benefits of each sound contract."""
        each = (self.benefits.take(np.array([row])) for row in range(len(self.benefits)))
        return [Timeline.of(Portfolio(one, reach_of(tables), fractional), tables) for one in each]

    def priced(
        self, tables: Tables, interest: Interest, loadings: Loadings, fractional: Fractional
    ) -> Premiums:
        """For the contracts that are sound; NaN where the tables lack a rate."""

        def value(contracts: Contracts) -> Floats:
            return Portfolio(contracts, reach_of(tables), fractional).values(tables, interest)

        sold = self.benefits
        single, paying = value(sold), -value(self.payments)
        paying[~(paying > 0)] = np.nan
        expenses: Floats | float = loadings.acquisition
        if loadings.administration:
            yearly = Contracts.of(
                number_of("annuity"),
                age=sold.age,
                cohort=sold.cohort,
                issued=sold.issued,
                end=sold.end,
            )
            expenses += loadings.administration * value(yearly)
        loaded = (single + self.amount * expenses) / (1 - loadings.collection)
        return Premiums(single, single / paying, loaded, loaded / paying)
