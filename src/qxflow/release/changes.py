"""What changed from one release to another."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.messages import Message
from qxflow.core.segments import Segment, split
from qxflow.core.table import Table
from qxflow.release.approvals import Approval, last_approved
from qxflow.release.factor_changes import FactorChanges, factor_changes
from qxflow.release.opening import Release, open_release
from qxflow.release.reproduction import TOLERANCE
from qxflow.release.reserve_change import ReserveChange, reserve_change
from qxflow.release.verification import require_intact
from qxflow.valuation.values import expectancy

_KEY_AGES = (0, 20, 40, 60, 65, 80)


@dataclass(frozen=True)
class Change:
    """One thing in both releases; None where a release does not have it."""

    name: str
    before: Any
    after: Any


@dataclass(frozen=True)
class RateChange:
    """One segment's rates at the ages that both releases have, and its life expectancies.

    Projections are both read in `year`, the later release's period, and along its cohorts.
    """

    segment: Segment
    year: int | None
    rates: pl.DataFrame  # age, before, after
    expectancies: pl.DataFrame  # age, before, after
    fitted_ages: tuple[int, int] | None

    @property
    def same_rates(self) -> bool:
        return np.allclose(self.rates["after"], self.rates["before"], TOLERANCE, 0, equal_nan=True)


@dataclass(frozen=True)
class ModelChange:
    """The model selected for a segment's graduation, or for its projection."""

    segment: Segment
    projection: bool
    before: str
    after: str


@dataclass(frozen=True)
class SelectChange:
    """A segment's select factors in one policy year, which are 1 after the select period."""

    segment: Segment
    duration: int
    before: float
    after: float


@dataclass(frozen=True, kw_only=True)
class Changes:
    before: str
    after: str
    approval: Approval | None = None  # the latest of `before`
    compared: bool = True  # if not, `notes` say why
    notes: Sequence[Message] = ()
    inputs: Sequence[Change] = ()  # SHA-256
    settings: Sequence[Change] = ()
    software: Sequence[Change] = ()
    volumes: dict[str, Change] = field(default_factory=dict)  # `deaths` and `exposure`
    tables: Sequence[RateChange] = ()
    reserve: ReserveChange | None = None
    models: Sequence[ModelChange] = ()
    select: Sequence[SelectChange] = ()
    factors: FactorChanges | None = None


def compare(before: Release, after: Release, contracts: Sequence[Path] | None = None) -> Changes:
    """`contracts` are those that `after` valued, by default read from its audit folder."""
    old, new = before.manifest, after.manifest
    inputs = _changed(old["inputs"], new["inputs"])
    settings = _changed(dict(_flat(old["study"])), dict(_flat(new["study"])))
    software = _changed(*({"code": m["code"][:12], **m["packages"]} for m in (old, new)))
    notes = list(_unmatched(before, after))
    if old["fingerprint"] != new["fingerprint"] and not (inputs or settings or software):
        notes.append(
            Message(
                "The studies differ only in values that a release does not show, such as those of "
                "a filter. Each audit folder has its study as written."
            )
        )
    return Changes(
        before=before.label,
        after=after.label,
        approval=next(reversed(before.approvals), None),
        notes=notes,
        inputs=inputs,
        settings=settings,
        software=software,
        volumes=_volumes(before, after),
        tables=[*_period_tables(before, after), *_projections(before, after)],
        reserve=reserve_change(before, after, contracts),
        models=list(_models(before, after)),
        select=list(_select_factors(before, after)),
        factors=factor_changes(before, after),
    )


def since_last_approved(out: Path, release: Release, contracts: Sequence[Path]) -> Changes | None:
    """A damaged release is said to be so, and does not keep a new one from being published."""
    if (folder := last_approved(out, release.name, release.period)) is None:
        return None
    label = f"{release.name} {folder.parent.name} {folder.name}"
    with suppress(InputError):
        require_intact(folder)
        if (before := open_release(folder)).approvals:
            return compare(before, release, contracts)
    note = Message(
        "The last approved release, {release}, cannot be compared with this one. "
        "`qxflow verify` on it says why.",
        release=label,
    )
    return Changes(before=label, after=release.label, compared=False, notes=[note])


def _changed(before: dict[str, Any], after: dict[str, Any]) -> list[Change]:
    names = (name for name in {**before, **after} if before.get(name) != after.get(name))
    return [Change(name, before.get(name), after.get(name)) for name in names]


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted key, as error messages name it."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, key if name == "default" else f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for position, inner in enumerate(value, 1):
            yield from _flat(inner, f"{key}[{position}]")
    elif value != []:
        yield key, value


def _unmatched(before: Release, after: Release) -> Iterator[Message]:
    for one, other in ((before, after), (after, before)):
        if alone := [segment.text for segment in one.tables if segment not in other.tables]:
            yield Message("Only {release} has a table for {names}.", release=one.label, names=alone)
        if one.projections and not other.projections:
            yield Message("Only {release} has a projection.", release=one.label)
        if "reserves" in one.frame_names and "reserves" not in other.frame_names:
            yield Message("Only {release} has a reserve.", release=one.label)
        if _by_last_birthday(one) and not _by_last_birthday(other):
            yield Message(
                "Only {release} is by age last birthday: at the same age, its lives are half a "
                "year older.",
                release=one.label,
            )


def _by_last_birthday(release: Release) -> bool:
    return any(table.age_basis == "last" for table in release.tables.values())


def _models(before: Release, after: Release) -> Iterator[ModelChange]:
    for old, new in ((before.tables, after.tables), (before.projections, after.projections)):
        for segment in (segment for segment in new if segment in old):
            was, now = before.about(segment, old[segment]), after.about(segment, new[segment])
            # Labels tell a method's variants apart, in the releases that record them.
            key = (
                "label"
                if was["method"] == now["method"] and "label" in was and "label" in now
                else "method"
            )
            if was[key] != now[key]:
                yield ModelChange(segment, new[segment].generational, was[key], now[key])


def _select_factors(before: Release, after: Release) -> Iterator[SelectChange]:
    for segment in (segment for segment in after.tables if segment in before.tables):
        sides = (release.tables[segment].select_factors or () for release in (before, after))
        for duration, (old, new) in enumerate(zip_longest(*sides, fillvalue=1.0), 1):
            if not math.isclose(old, new, rel_tol=TOLERANCE):
                yield SelectChange(segment, duration, old, new)


def _volumes(before: Release, after: Release) -> dict[str, Change]:
    """Nothing for published life tables, whose counts are notional."""
    for release in (before, after):
        sampled = all(entry["sampled"] for entry in release.manifest["tables"])
        if not sampled or "experience" not in release.frame_names:
            return {}
    old, new = before.frame("experience"), after.frame("experience")
    return {name: Change(name, old[name].sum(), new[name].sum()) for name in ("deaths", "exposure")}


def _period_tables(before: Release, after: Release) -> Iterator[RateChange]:
    old, new = (split(release.frame("table"), release.segments) for release in (before, after))
    for segment, table in after.tables.items():
        if segment not in old:
            continue
        both = old[segment].join(new[segment], on="age", suffix="_after").sort("age")
        shown = both.filter(pl.col("age").is_in(_key_ages(both["age"].to_list())))
        yield RateChange(
            segment,
            None,
            both.select("age", before="qx", after="qx_after"),
            shown.select("age", before="ex", after="ex_after").drop_nulls(),
            table.fitted_ages,
        )


def _projections(before: Release, after: Release) -> Iterator[RateChange]:
    year = after.period
    for segment, new in after.projections.items():
        if (old := before.projections.get(segment)) is None:
            continue
        sides = {"before": old, "after": new}
        columns = {side: table.rates(new.ages, year) for side, table in sides.items()}
        rates = pl.DataFrame({"age": new.ages, **columns}).drop_nans()
        ages = _key_ages(rates["age"].to_list())
        lived = {
            side: np.array([_cohort_expectancy(table, age, year) for age in ages])
            for side, table in sides.items()
        }
        expectancies = pl.DataFrame({"age": ages, **lived}).drop_nans()
        yield RateChange(segment, year, rates, expectancies, new.fitted_ages)


def _key_ages(ages: list[int]) -> list[int]:
    return [age for age in _KEY_AGES if age in ages] or ages[:1]


def _cohort_expectancy(table: Table, age: int, year: int) -> float:
    try:
        return float(expectancy(table, age, year=year))
    except InputError:  # the table is not closed, or ends before the cohort does
        return np.nan
