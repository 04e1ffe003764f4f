"""What a valuation by policy year assumes where the study or the contracts say nothing."""

from collections.abc import Collection, Iterator

import numpy as np

from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.valuation.best_estimate_settings import EXPERIENCED
from qxflow.valuation.contract_arrays import Status
from qxflow.valuation.engine import Portfolio
from qxflow.valuation.settings import Valuation
from qxflow.valuation.survival import INSTANT
from qxflow.valuation.tally import Tally

# Counts of contracts, under the codes of their findings.
_UNSELECTED, _NEW = "valued_on_ultimate_rates", "new_business_valued"
_FOR_NOTHING, _UNOBSERVED = "savings_lapse_for_nothing", "lapses_beyond_experience"


def count_assumed(tally: Tally, portfolio: Portfolio) -> None:
    contracts = portfolio.contracts
    if portfolio.reach.select_period:
        undated = np.isnan(contracts.issued) & (contracts.status != Status.CERTAIN)
        tally.add(_UNSELECTED, value=undated.sum())
    if portfolio.assumptions:
        tally.add(_NEW, value=(contracts.issued > -INSTANT).sum())
    if persistency := portfolio.persistency:
        assumptions = persistency.assumptions
        unpaid = assumptions.surrender_unstated[contracts.plan] & assumptions.may_lapse(contracts)
        tally.add(_FOR_NOTHING, value=unpaid.sum())
        last_year = np.rint(persistency.next - contracts.issued) + persistency.chances - 1
        beyond = (persistency.chances > 0) & (last_year > assumptions.observed[contracts.plan])
        tally.add(_UNOBSERVED, value=beyond.sum())


def assumed(whole: Tally, valuation: Valuation, studied: Collection[str]) -> Iterator[Finding]:
    """`studied` are the decrements that the study has rates of."""
    if count := whole[_UNSELECTED]:
        text = Message(
            "Contracts that have no issue date, and are valued on a select table's ultimate "
            "rates: {count:,.0f}.",
            count=count,
        )
        yield Finding("valued_on_ultimate_rates", text)
    if count := whole[_NEW]:
        text = Message(
            "Contracts that are issued after the valuation date, and are valued before their first "
            "premium and initial expenses: {count:,.0f}.",
            count=count,
        )
        yield Finding("new_business_valued", text)
    if count := whole[_FOR_NOTHING]:
        text = Message(
            "Contracts that build up savings, and are taken to lapse without any surrender value: "
            "{count:,.0f}.",
            count=count,
        )
        yield Finding("savings_lapse_for_nothing", text)
    if count := whole[_UNOBSERVED]:
        text = Message(
            "Contracts that run past the last policy year observed, and go on lapsing at the last "
            "usual rate: {count:,.0f}.",
            count=count,
        )
        yield Finding("lapses_beyond_experience", text)
    if studied and not any(terms.lapse for terms in valuation.stated):
        text = Message(
            "The study measures {exits}, but its reserve lets contracts end only by death or at "
            "their term.",
            exits=list(studied),
        )
        yield Finding("reserve_without_lapses", text)
    if len(studied) > 1 and any(terms.lapse == EXPERIENCED for terms in valuation.stated):
        text = Message(
            "The reserve takes each of these exits for a lapse: {exits}.", exits=list(studied)
        )
        yield Finding("exits_valued_as_lapses", text)
