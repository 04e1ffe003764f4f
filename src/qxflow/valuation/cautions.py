"""The findings of a valuation: what the actuary should know before trusting the reserves."""

import datetime as dt
from collections.abc import Iterator

import polars as pl

from qxflow.core.findings import Effect, Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.valuation.bases import EXPERIENCE, REFERENCE
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_arrays import WHOLE_LIFE_AGE
from qxflow.valuation.last_year import ending_early
from qxflow.valuation.policy_year_cautions import assumed
from qxflow.valuation.spouse_guesses import spouses_guessed
from qxflow.valuation.totals import Totals, closed_share

# Shares of the contracts left out, and of the benefits at closed ages, that call for more.
_MANY_LEFT_OUT = 0.05
_MUCH_ON_CLOSED_AGES = 0.25
# The share, and the number, of contracts that are hardly planned to end on one day.
_MOST_ON_ONE_DAY = 0.25
_FEWEST_IN_A_HEAP = 20


def findings_of(totals: Totals, foreign_products: bool) -> Iterator[Finding]:
    whole = totals.whole
    if foreign_products:
        text = Message(
            "The product column holds no product that qxflow knows, so every contract is valued "
            "as '{product}'.",
            product=totals.job.valuation.default_product,
        )
        yield Finding("product_column_ignored", text)
    if not whole["contracts"]:
        text = Message("No contract is in force at the end of {date}.", date=totals.job.date)
        yield Finding("no_contract_in_force", text)
    yield from _left_out(totals)
    yield from _presumed_ends(totals)
    if whole["certain"]:
        text = Message(
            "Annuities whose guarantee outlasts a death, and that are valued as payments certain: "
            "{count:,.0f}.",
            count=whole["certain"],
        )
        yield Finding("guarantees_after_death", text)
    if whole["cut_short"]:
        text = Message(
            "Whole-life contracts whose cover ends at a `maturity_date` before age {age}: "
            "{count:,.0f}.",
            age=WHOLE_LIFE_AGE,
            count=whole["cut_short"],
        )
        yield Finding("whole_life_cut_short", text)
    yield from spouses_guessed(whole)
    yield from assumed(whole, totals.job.valuation, totals.job.decrements)
    yield from _period_tables(totals)
    if (share := closed_share(whole) or 0) > _MUCH_ON_CLOSED_AGES:
        text = Message(
            "{share:.0%} of the value of benefits falls at closed ages, where the table rests on "
            "its closure and not on data.",
            share=share,
        )
        yield Finding("reserve_on_closed_ages", text)
    if whole["policies", EXPERIENCE] > whole["annuities"] and not whole["paying"]:
        text = Message(
            "No contract has a premium, so the reserves are single-premium: the value of the "
            "benefits alone."
        )
        yield Finding("single_premium", text)


def exits_on_the_day(counts: pl.DataFrame | None, date: dt.date) -> Iterator[Finding]:
    """Extracts often close every open contract on their own date, which would empty the reserve."""
    if counts is None or counts.is_empty():
        return
    exits, covered = counts["exits"][0], counts["covered"][0]
    if exits and exits > _MANY_LEFT_OUT * covered:
        text = Plural(
            "{exits:,} contract of the {covered:,} covered on {date} exits on that very day, and "
            "so is not valued.",
            "{exits:,} of the {covered:,} contracts covered on {date} exit on that very day, and "
            "so are not valued.",
            exits,
            exits=exits,
            covered=covered,
            date=date,
        )
        yield Finding("exits_on_valuation_date", text, effect=Effect(reserve=exits / covered))


def stale_extracts(as_of: dt.date | None, date: dt.date) -> Iterator[Finding]:
    if as_of is not None and as_of < date:
        text = Message(
            "Contracts are valued at the end of {date}, but the extracts are taken to date from "
            "{as_of}: whoever died or left in between is still in the reserve, and later entrants "
            "are not.",
            date=date,
            as_of=as_of,
        )
        yield Finding("valuation_after_extracts", text)


def tables_ending_early(totals: Totals) -> list[Finding]:
    """Only `value_contracts` reports these: in a study, the projection does."""
    return ending_early(
        (key[1], int(key[2])) for key in totals.whole.sums if key[0] == "ends_early"
    )


def _left_out(totals: Totals) -> Iterator[Finding]:
    whole = totals.whole
    for cause in Cause:
        if count := whole["cause", cause.code]:
            text: Message = Plural(
                "The reserve leaves out {count:,.0f} of {contracts:,.0f} contract: {cause}.",
                "The reserve leaves out {count:,.0f} of {contracts:,.0f} contracts: {cause}.",
                whole["contracts"],
                count=count,
                contracts=whole["contracts"],
                cause=cause.entry.label,
            )
            share = max(
                count / whole["contracts"], whole["amounts", cause.code] / (whole["amounts"] or 1)
            )
            level = Level.ALERT if share > _MANY_LEFT_OUT else None
            yield Finding(f"not_valued_{cause.code}", text, level, effect=Effect(reserve=share))
    for basis in totals.job.basis_names[1:]:
        count = sum(
            tally["policies", EXPERIENCE] - tally["policies", basis]
            for segment, tally in totals.tallies.items()
            if basis == REFERENCE or basis in totals.job.bases[segment]
        )
        if count:
            text = Message(
                "The basis '{basis}' lacks rates for {count:,.0f} of the contracts valued, so its "
                "reserve is on fewer than the experience's. The gap is on those that both value.",
                basis=basis,
                count=count,
            )
            yield Finding("bases_differ", text)


def _presumed_ends(totals: Totals) -> Iterator[Finding]:
    whole = totals.whole
    by_day = [(count, key[1]) for key, count in whole.sums.items() if key[0] == "ends_on"]
    count, day = max(by_day, default=(0, ""))
    if count >= max(_FEWEST_IN_A_HEAP, _MOST_ON_ONE_DAY * whole["contracts"]):
        text = Message(
            "{count:,.0f} of the {contracts:,.0f} contracts exit on {date}, for no reason or as a "
            "maturity. That day is taken for their planned end, but may be that of the extract.",
            count=count,
            contracts=whole["contracts"],
            date=dt.date.fromisoformat(day),
        )
        yield Finding(
            "planned_ends_heaped", text, effect=Effect(reserve=count / whole["contracts"])
        )
    elif whole["presumed_ends"]:
        text = Message(
            "Contracts whose later exit has no reason, or is a maturity, and is taken for their "
            "planned end: {count:,.0f}.",
            count=whole["presumed_ends"],
        )
        yield Finding("planned_ends_presumed", text)


def _period_tables(totals: Totals) -> Iterator[Finding]:
    def period_tables(basis: str) -> list[str]:
        tables = (
            totals.job.bases[segment].get(basis, [None])[0]
            for segment, tally in totals.tallies.items()
            if tally["annuities"]
        )
        return list(dict.fromkeys(t.name for t in tables if t and not t.generational))

    if period_tables(EXPERIENCE):
        text = Message(
            "Annuities are valued on a period table, which allows for no future improvement and "
            "so understates them if mortality goes on falling."
        )
        yield Finding("annuities_on_period_table", text)
    if names := period_tables(REFERENCE):
        text = Message(
            "Annuities are compared with a period reference ({names}), which allows for no future "
            "improvement.",
            names=names,
        )
        yield Finding("annuities_against_period_reference", text)
