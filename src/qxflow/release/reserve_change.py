"""The change in the reserve between two releases, split between data, table and interest."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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
from qxflow.valuation.revaluing import revalue
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses


@dataclass(frozen=True)
class ReserveChange:
    """The three parts are taken in this order and add up to the change, or are all unknown."""

    before: float
    after: float
    data: float | None = None
    table: float | None = None
    interest: float | None = None
    note: Message | None = None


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
        again, _ = _revalued(after, contracts, _bases(after), _spouses(after))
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
    interest, new_tables = _settings(before)["interest"], _bases(after)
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
    on_new = _published(after)
    if interest != _settings(after)["interest"]:
        on_new = _revalued(after, contracts, new_tables, spouses, interest=interest)
    on_old = on_new
    same_rates = all(_same_rates(old_tables.get(old), new_tables.get(new)) for old, new in pairs)
    if not same_rates or fractional != _settings(after)["fractional"]:
        on_old = _revalued(
            after, contracts, old_tables, old_spouses, interest=interest, fractional=fractional
        )
    note = Message(
        "The earlier tables value {before:,} of the later contracts and the later tables "
        "{after:,}: the reserve of the difference counts under the table.",
        before=on_old[1],
        after=on_new[1],
    )
    return replace(
        whole,
        data=on_old[0] - whole.before,
        table=on_new[0] - on_old[0],
        interest=whole.after - on_new[0],
        note=note if on_old[1] != on_new[1] else None,
    )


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
    valuation = Valuation.model_validate(_settings(release))
    experience = Experience(release.frame("experience"), release.segments)
    return Spouses.by_exposure(valuation, release.bases, experience)


def _published(release: Release) -> tuple[float, int]:
    return _totals(release.frame("reserves").filter(basis="experience"))


def _revalued(
    release: Release,
    contracts: Sequence[Path],
    tables: Mapping[Segment, Table],
    spouses: Spouses,
    **changed: Any,
) -> tuple[float, int]:
    valuation = Valuation.model_validate({**_settings(release), **changed})
    date = valuation.date or dt.date(release.period, 12, 31)
    return _totals(revalue(contracts, tables, valuation, date, spouses))


def _totals(reserves: pl.DataFrame) -> tuple[float, int]:
    if reserves.is_empty():
        return 0.0, 0
    return math.fsum(reserves["reserve"].drop_nulls()), int(reserves["policies"].sum())


def _same_rates(old: Table | None, new: Table | None) -> bool:
    if old is None or new is None:
        return old is new
    return old.by_calendar_year == new.by_calendar_year and old.to_frame().equals(new.to_frame())
