"""Exposure by policy year from a plain frame, for a notebook."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import polars as pl

from qxflow.core.arguments import names, one_of
from qxflow.core.count_frames import as_polars, require_columns
from qxflow.core.errors import InputError, suggestion
from qxflow.exposure.duration_cells import DEATH
from qxflow.exposure.policy_exits import AnniversaryExits
from qxflow.exposure.policy_years import PolicyCounting, count_cells
from qxflow.exposure.typed_frames import refuse_rows, typed
from qxflow.exposure.window import Window

_OPTIONAL = {"entry_date": pl.Date, "issue_age": pl.Int64, "amount": pl.Float64}
_TAKEN = (
    *("start", "end", "died", "exit", "decrement", "duration", "days", "exposure", "exits"),
    *("time", "enter", "leave"),
)


def count_policy_years(
    policies: Any,
    start: dt.date,
    end: dt.date,
    *,
    decrements: Sequence[str] = (),
    segments: Sequence[str] = (),
    anniversary_exits: AnniversaryExits = "year_starting",
) -> pl.DataFrame:
    """Days, central and initial exposure, and exits, by decrement, issue age and policy year.

    `policies` is a Polars or pandas frame of `issue_date`, `exit_date` (blank while in force) and
    `exit_reason`, and perhaps `entry_date` (if observed from later), `issue_age` and `amount`.
    An `exit_reason` of "death", or that names one of the `decrements`, is an exit by that cause,
    in any letter case. Any other censors. Each row counts as it is.
    """
    spells, counting = contract_spells(
        as_polars(policies), Window(start, end), decrements, segments, anniversary_exits
    )
    return count_cells(spells, counting, *["issue_age"] * ("issue_age" in spells))


def contract_spells(
    frame: pl.DataFrame,
    window: Window,
    decrements: Sequence[str],
    segments: Sequence[str],
    anniversary_exits: AnniversaryExits,
) -> tuple[pl.DataFrame, PolicyCounting]:
    """A user's policies as a study's spells of contracts, with how to count them."""
    one_of(anniversary_exits, AnniversaryExits, "anniversary_exits")
    studied, columns = other_than_death(decrements), names(segments)
    types: dict[str, Any] = {"issue_date": pl.Date, "exit_date": pl.Date}
    types |= {name: kind for name, kind in _OPTIONAL.items() if name in frame}
    for name in set(columns) & {*types, *_TAKEN}:
        raise InputError(f"A segment cannot be called '{name}'.", "Copy it under another name.")
    rows = typed(frame, types, columns).with_columns(exit=causes(frame, studied))
    issue, leave, cause = pl.col("issue_date"), pl.col("exit_date"), pl.col("exit")
    entry = pl.max_horizontal(issue, pl.col("^entry_date$"))
    faults = {
        "no issue date": issue.is_null(),
        "an exit before issue or entry": leave < entry,
        "an exit reason without a date": cause.is_not_null() & leave.is_null(),
    }
    if "issue_age" in rows:
        faults["a blank or negative issue age"] = pl.col("issue_age").fill_null(-1) < 0
    if "amount" in rows:
        faults["a negative amount"] = (pl.col("amount") < 0) | pl.col("amount").is_nan()
    refuse_rows(rows, faults)
    within = leave <= window.end
    spells = rows.with_columns(
        start=pl.max_horizontal(entry, window.start),
        end=pl.min_horizontal(leave, window.end),
        died=(within & (cause == DEATH)).fill_null(False),
        exit=pl.when(within & (cause != DEATH)).then(cause),
        contract=pl.int_range(pl.len()),
        counts_contract=True,
    ).filter(pl.col("start") <= pl.col("end"))
    if spells.is_empty():
        raise InputError(
            f"There is no exposure from {window.start} to {window.end}.", "Check the window."
        )
    return spells, PolicyCounting(window, columns, studied, anniversary_exits, "amount" in rows)


def other_than_death(decrements: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(n for n in names(decrements) if n.casefold() != DEATH))


def causes(frame: pl.DataFrame, decrements: Sequence[str]) -> pl.Series:
    """Each row's decrement, or a blank. A name that no row has is probably misspelt."""
    require_columns(frame, ["exit_reason"])
    reasons = frame["exit_reason"].cast(pl.String)
    known = {name.casefold(): name for name in (DEATH, *decrements)}
    written = reasons.drop_nulls().unique().sort().to_list()
    meant = [known.get(reason.strip().casefold()) for reason in written]
    for name in decrements:
        if name not in meant:
            raise InputError(f"No `exit_reason` is '{name}'.", suggestion(name, written))
    places = reasons.cast(pl.Enum(written)).to_physical()
    return pl.Series(meant, dtype=pl.String).gather(places)
