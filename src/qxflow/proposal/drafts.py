"""A source is proposed for each table given to `qxflow init`, then tried on all its rows."""

import datetime as dt
import glob
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from qxflow.core.errors import InputError
from qxflow.proposal.guessing import Guess, guess
from qxflow.quality.issue_ages import Evidence, evidence_of
from qxflow.reading import hmd
from qxflow.reading.codes import UNKNOWN
from qxflow.reading.fields import FIELDS, OF_ISSUE
from qxflow.reading.file_account import describe
from qxflow.reading.opening import open_tables
from qxflow.reading.parsing import Parser
from qxflow.reading.preflight import preflight
from qxflow.reading.raw import RawTable
from qxflow.reading.result import CodeCount
from qxflow.reading.sources import Source
from qxflow.reading.storage import stored_files
from qxflow.reading.synonyms import resembles
from qxflow.reading.wanted import Wanted
from qxflow.reading.words import fold

_FIELDS = {name for fields in (*FIELDS.values(), *OF_ISSUE.values()) for name in fields}


@dataclass
class Draft:
    """`keys` say where the table is. The fields after `guess` are found by `try_out`."""

    keys: dict[str, Any]
    table: RawTable
    guess: Guess
    rows: int = 0
    codes: list[CodeCount] = field(default_factory=list)
    deaths: Counter[dt.date] = field(default_factory=Counter)
    arrivals: Counter[int] = field(default_factory=Counter)  # entries less exits, by year
    last_year: int | None = None
    fields: tuple[str, ...] = ()
    issue_ages: Evidence = field(default_factory=Evidence)
    presumed_deaths: list[str] = field(default_factory=list)  # exit reasons such as "Claim"


def draft_sources(paths: Sequence[Path], folder: Path) -> list[Draft]:
    """`folder` is the study's, to which paths are made relative."""
    drafts = [draft for path in dict.fromkeys(paths) for draft in _drafts_of(path, folder)]
    drafts = _with_exposures(drafts)
    for draft in drafts:
        if not draft.guess.lacking or hmd.holds(draft.table):
            _try_out(draft, folder)
    return drafts


def _drafts_of(path: Path, folder: Path) -> Iterator[Draft]:
    members = stored_files(path, str(path))
    for stored in members:
        keys = {"path": _relative(path, folder)}
        if len(members) > 1:
            keys["member"] = glob.escape(str(stored.member))
        tables = open_tables(stored, wanted=set(map(fold, _FIELDS)))
        if len(tables) == 1:
            yield Draft(keys, tables[0], _guess(tables[0]))
        else:
            yield from _drafts_of_sheets(keys, tables)


def _drafts_of_sheets(keys: dict[str, str], tables: Sequence[RawTable]) -> list[Draft]:
    """The sheets that hold an input, or else the likeliest."""
    drafts, errors = [], []
    for table in tables:
        try:
            drafts.append(Draft({**keys, "sheet": table.sheet}, table, _guess(table)))
        except InputError as error:
            errors.append(error)
    if not drafts:
        raise errors[0]
    whole = [draft for draft in drafts if not draft.guess.lacking]
    return whole or [max(drafts, key=lambda draft: len(draft.guess.columns))]


def _guess(table: RawTable) -> Guess:
    if holds := hmd.holds(table):
        return Guess("life_tables" if holds == "qx" else "counts")
    named = [name for name in table.header if any(resembles(name, field) for field in _FIELDS)]
    if not table.has_header and len(named) < 2:
        raise InputError(
            f"The first row of {table.name} looks like data.", "Add a row of headers above it."
        )
    return guess(table)


def _with_exposures(drafts: list[Draft]) -> list[Draft]:
    """An Exposures file of the Human Mortality Database joins the same country's deaths."""
    exposures = {hmd.place(d.table): d for d in drafts if hmd.holds(d.table) == "exposure"}
    joined = []
    for draft in drafts:
        if hmd.holds(draft.table) in ("deaths", "rate") and hmd.place(draft.table) in exposures:
            joined.append(exposures[hmd.place(draft.table)])
            draft.keys["exposure_path"] = joined[-1].keys["path"]
    return [draft for draft in drafts if not any(draft is other for other in joined)]


def _try_out(draft: Draft, folder: Path) -> None:
    deaths = {"exit_reason": {"death": draft.presumed_deaths}} if draft.presumed_deaths else {}
    keys = {**draft.keys, "columns": draft.guess.columns, "codes": deaths}
    source = Source.model_validate(keys, context={"folder": folder})
    exits = tuple(draft.guess.decrements)
    [found] = preflight({draft.guess.kind: [source]}, wanted=Wanted(bool(exits), exits))
    parser = Parser(found, dt.date.today().year, ("sex",))
    _survey(draft, parser)
    spelling = parser.settled()
    if not spelling.reads_like(parser.spelling):
        _survey(draft, parser.again(spelling))
    draft.rows, draft.codes = parser.rows, list(describe(parser).codes)
    draft.fields = found.fields
    if claims := _claims_for_deaths(draft):
        draft.presumed_deaths = claims
        draft.guess.doubts.append(
            f"The exit reason {claims[0]} was taken for a death, and no other was."
        )
        _try_out(draft, folder)
    else:
        draft.guess.doubts += map(str, spelling.doubts[:1])


def _claims_for_deaths(draft: Draft) -> list[str]:
    """Where nothing else tells of a death, and no other code is in doubt, a claim is one."""
    reasons = [count for count in draft.codes if count.field == "exit_reason"]
    doubtful = [count.code or "" for count in reasons if count.meaning in ("death", UNKNOWN)]
    only_claims = all(fold(code) in ("claim", "sinistre") for code in doubtful)
    return doubtful if only_claims and not (draft.deaths or draft.presumed_deaths) else []


def _survey(draft: Draft, parser: Parser) -> None:
    draft.deaths.clear()
    draft.arrivals.clear()
    draft.issue_ages = Evidence()
    for batch in parser.batches():
        if {"birth_date", "entry_date", "issue_age"} <= {*batch.columns}:
            issue = pl.coalesce(pl.col("^issue_date$"), "entry_date")
            days_old = (issue - pl.col("birth_date")).dt.total_days()
            draft.issue_ages += evidence_of(batch.select("issue_age", days_old=days_old, rows=1))
        for name, count in (("entry_date", Counter.update), ("exit_date", Counter.subtract)):
            if name in batch:
                count(
                    draft.arrivals, dict(batch[name].dt.year().drop_nulls().value_counts().rows())
                )
        dates = [pl.col("death_date")] if "death_date" in batch else []
        if "exit_reason" in batch and "exit_date" in batch:
            dates.append(pl.when(pl.col("exit_reason") == "death").then("exit_date"))
        if dates:
            deaths = batch.select(date=pl.coalesce(dates)).drop_nulls()
            draft.deaths.update(dict(deaths["date"].value_counts().rows()))
        if "year" in batch and batch["year"].count():
            years = batch["year"].drop_nulls().clip(1800, 2999).cast(pl.Int32).to_list()
            draft.last_year = max(draft.last_year or 0, *years)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder)).as_posix()
    except ValueError:  # On another drive.
        return path.resolve().as_posix()
