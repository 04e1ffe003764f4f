"""The change in the reserve between two releases, split between the data and each assumption."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.messages import Message
from qxflow.core.segments import Segment, split
from qxflow.core.table import Table
from qxflow.release.audit import kept_contracts
from qxflow.release.layout import audit_folder
from qxflow.release.opening import Release
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.bases import Ages
from qxflow.valuation.lapse_rates import LAPSE_RATES, exits_in
from qxflow.valuation.revaluing import revalue
from qxflow.valuation.settings import Terms, Valuation
from qxflow.valuation.spouses import Spouses


@dataclass(frozen=True)
class ReserveChange:
    """The parts add up to the change, or are all unknown.

    They are taken in this order: the data, the table, the `assumptions` (lapses, surrender values
    and expenses; None if neither release has any) and the interest.
    """

    before: float
    after: float
    data: float | None = None
    table: float | None = None
    interest: float | None = None
    note: Message | None = None
    assumptions: float | None = None


def reserve_change(
    before: Release, after: Release, contracts: Sequence[Path] | None = None
) -> ReserveChange | None:
    """None unless both have a reserve. `contracts` default to those in `after`'s audit folder."""
    if any("reserves" not in release.frame_names for release in (before, after)):
        return None
    whole = ReserveChange(_published(before)[0], _published(after)[0])
    if not set(before.segments) <= set(after.segments):
        note = Message("The change is not split, since the releases have different segments.")
        return replace(whole, note=note)
    try:
        if contracts is None:
            contracts = kept_contracts(audit_folder(after.folder))
            if obstacle := _obstacle(after, contracts):
                return replace(whole, note=obstacle)
        return _split(whole, before, after, contracts)
    except InputError as error:
        return replace(whole, note=Message("The change is not split. {cause}", cause=error.cause))


def _obstacle(after: Release, contracts: Sequence[Path]) -> Message | None:
    """Whatever revaluing got wrong would otherwise pass for an effect of the table or interest."""
    if not contracts:
        return Message(
            "The change is not split: that takes the contracts in the audit folder of {release}, "
            "which is missing or cannot be read.",
            release=after.label,
        )
    try:
        again, _ = _revalued(after, contracts, _bases(after), _spouses(after), _exits(after))
    except (OSError, pl.exceptions.PolarsError):
        again = math.nan
    if math.isclose(again, _published(after)[0], rel_tol=1e-9):
        return None
    return Message(
        "The change is not split: the contracts in the audit folder of {release} no longer give "
        "its reserve.",
        release=after.label,
    )


def _split(
    whole: ReserveChange, before: Release, after: Release, contracts: Sequence[Path]
) -> ReserveChange:
    interest, new_tables = _valuation(before).interest, _bases(after)
    # Survival between whole ages is part of the mortality assumed, so it goes with the table.
    fractional = _settings(before)["fractional"]
    # Those of the contracts and their spouses: a segment may since have lost its table.
    held = split(after.frame("reserves"), after.segments)
    old_spouses, spouses, old_bases = _spouses(before), _spouses(after), _bases(before)
    pairs = {
        pair
        for s in held
        for pair in zip(old_spouses.segments(s), spouses.segments(s), strict=True)
    }
    old_tables = {
        segment: table
        for segment, _ in pairs
        if (table := old_bases.get(_within(segment, before.segments))) is not None
    }
    exits, assumed = _exits(after), _assumed(before, after)
    old_exits = {s: _exits(before).get(_within(s, before.segments), {}) for s in held}
    revalued = partial(_revalued, after, contracts, interest=interest)
    at_old_interest = _published(after)
    if interest != _valuation(after).interest:
        at_old_interest = revalued(new_tables, spouses, exits)
    best_estimate = _valuation(before).best_estimate or _valuation(after).best_estimate
    on_new = (
        revalued(new_tables, spouses, old_exits, **assumed) if best_estimate else at_old_interest
    )
    on_old = on_new
    same_rates = all(_same_rates(old_tables.get(old), new_tables.get(new)) for old, new in pairs)
    if not same_rates or fractional != _settings(after)["fractional"]:
        on_old = revalued(old_tables, old_spouses, old_exits, fractional=fractional, **assumed)
    note = Message(
        "The earlier tables value {before:,} of the later contracts and the later tables "
        "{after:,}: the reserve of the difference counts under the table.",
        before=on_old[1],
        after=on_new[1],
    )
    notes = [note] * (on_old[1] != on_new[1])
    if on_new[1] != at_old_interest[1]:
        notes.append(
            Message(
                "The earlier lapses value {before:,} of the later contracts and the later lapses "
                "{after:,}: the reserve of the difference counts under the lapses.",
                before=on_new[1],
                after=at_old_interest[1],
            )
        )
    if len(notes) > 1:
        notes = [Message("{first} {second}", first=notes[0], second=notes[1])]
    return replace(
        whole,
        data=on_old[0] - whole.before,
        table=on_new[0] - on_old[0],
        assumptions=at_old_interest[0] - on_new[0] if best_estimate else None,
        interest=whole.after - at_old_interest[0],
        note=next(iter(notes), None),
    )


def _assumed(before: Release, after: Release) -> dict[str, Any]:
    """The keys that give the later products their earlier lapses, surrender values and expenses.

    A new product has those that the earlier study stated for all.
    """

    def of(terms: Terms) -> dict[str, Any]:
        return {key: getattr(terms, key) for key in ("lapse", "surrender", "expenses")}

    old, new = _valuation(before), _valuation(after)
    products = {
        name: new.products.get(name, Terms()).model_copy(update=of(old.products.get(name, Terms())))
        for name in new.catalogue
    }
    return of(old) | {"products": products}


def _exits(release: Release) -> Exits:
    if LAPSE_RATES not in release.frame_names:
        return {}
    return exits_in(release.frame(LAPSE_RATES), release.segments)


def _valuation(release: Release) -> Valuation:
    return Valuation.model_validate(_settings(release))


def _within(segment: Segment, columns: tuple[str, ...]) -> Segment:
    """The coarser segment, of these columns only, that holds this one."""
    return Segment(columns, tuple(segment.values[segment.columns.index(c)] for c in columns))


def _settings(release: Release) -> dict[str, Any]:
    return release.manifest["valuation"]


def _on_earlier_conventions(release: Release) -> bool:
    """Whether it read projections by year of birth, and left spouses in the holder's segment."""
    return "spouse_segment" not in _settings(release)


def _bases(release: Release) -> dict[Segment, Table]:
    """As the release valued on them, so that a change of convention counts under the table."""
    if not _on_earlier_conventions(release):
        return release.bases
    return {
        segment: Table(table.ages, table.qx, years=table.years, by_generation=True)
        for segment, table in release.bases.items()
    }


def _spouses(release: Release) -> Spouses:
    if _on_earlier_conventions(release):
        return Spouses()
    experience = Experience(release.frame("experience"), release.segments)
    return Spouses.by_exposure(_valuation(release), release.bases, experience)


def _published(release: Release) -> tuple[float, int]:
    return _totals(release.frame("reserves").filter(basis="experience"))


def _revalued(
    release: Release,
    contracts: Sequence[Path],
    tables: Mapping[Segment, Table],
    spouses: Spouses,
    exits: Exits,
    **changed: Any,
) -> tuple[float, int]:
    valuation = _valuation(release).model_copy(update=changed)
    date = valuation.date or dt.date(release.period, 12, 31)
    # The ages of contracts are on the basis of their own table only if they are its policies.
    own = release.manifest["study"].get("policies")
    ages = Ages(next(iter(release.tables.values())).age_basis if own else "nearest")
    return _totals(revalue(contracts, ages.of_each(tables), valuation, date, spouses, exits))


def _totals(reserves: pl.DataFrame) -> tuple[float, int]:
    if reserves.is_empty():
        return 0.0, 0
    return math.fsum(reserves["reserve"].drop_nulls()), int(reserves["policies"].sum())


def _same_rates(old: Table | None, new: Table | None) -> bool:
    if old is None or new is None:
        return old is new
    read = [(t.by_calendar_year, t.age_basis, t.select_factors) for t in (old, new)]
    return read[0] == read[1] and old.to_frame().equals(new.to_frame())
