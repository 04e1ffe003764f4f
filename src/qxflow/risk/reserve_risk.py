"""`reserve_risk`, which measures the risk of a reserve from a frame of contracts and a fit."""

import datetime as dt
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from qxflow.closure.close_one_segment import closed_otherwise
from qxflow.closure.closing import Closing, closing
from qxflow.closure.result import SegmentClosure
from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding, warn
from qxflow.core.fit import Fit
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.settings import validated
from qxflow.core.table import Table
from qxflow.core.workspace import Workspace
from qxflow.graduation.fit import GraduationFit
from qxflow.projection.fit import ProjectionFit
from qxflow.references.catalogue import as_table
from qxflow.risk.assess import assess
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Holdings
from qxflow.risk.result import ReserveRisk
from qxflow.risk.settings import Risk
from qxflow.valuation.arguments import refuse_unused, settings_of
from qxflow.valuation.bases import EXPERIENCE, for_birth_dates, tables_of
from qxflow.valuation.inlining import inlined
from qxflow.valuation.interest import Interest
from qxflow.valuation.listed_records import listed_records, none_in_force, refuse_doubts
from qxflow.valuation.record_columns import COUPLE, ISSUE_AGE, SECOND_LIFE, column_of
from qxflow.valuation.register import Register
from qxflow.valuation.segment_arguments import Keyed, spelled_as_keys
from qxflow.valuation.spouse_guesses import SpouseGuesses, spouses_guessed
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.tally import Tally
from qxflow.valuation.value_contracts import check_columns

_LAST_AGE = 130
# The options of `close` that any method takes, and so the two other closures too.
_SHARED = ("reference", "young_reference", "young", "join", "blend", "by", "sex")


def reserve_risk(
    contracts: Any,
    fit: Fit | Mapping[Any, Fit],
    interest: float | Interest,
    date: dt.date,
    *,
    reference: Table | str | Mapping[Any, Table | str] | None = None,
    closure: str | Mapping[str, Any] | None = None,
    seed: int = 0,
    **keys: Any,
) -> ReserveRisk:
    """Estimation risk, trend risk and prudent tables, for contracts in force at the end of `date`.

    `fit` and `reference` are one for all, or one for each value of the column `sex` or each key of
    `Experience.by_segment()`. `closure` is a method, or the arguments of `close`. `keys` are those
    of `[risk]` and of `[valuation]`. What a study would warn of is a warning.
    """
    refuse_unused(keys, "reserve_risk", "by", "grid", "loadings")
    settings = validated(Risk, {key: keys.pop(key) for key in Risk.model_fields if key in keys})
    fits = _fits(fit)
    listed = _rows(contracts, fits.columns)
    rows, valuation = listed_records(listed, date), inlined(settings_of(**keys))
    register = Register.survey(rows.lazy(), valuation, date, fits.columns)
    if not (parts := dict(register.by_segment(rows))):
        raise none_in_force(date)
    fits.require_any(parts)
    fits.require_sexes(rows, valuation)
    references = {} if reference is None else _references(reference, fits, parts)
    options = dict(closure) if isinstance(closure, Mapping) else {"method": closure}
    estimates, closures, findings = {}, {}, []
    for segment, own in fits.values.items():
        given = {"reference": references.get(segment), "sex": segment.get("sex"), **options}
        closed, others = _closed(own, given, date.year, _horizon(rows, date))
        estimates[segment] = Estimate(own, closed.closer, closed.table)
        closures[segment] = SegmentClosure(table=closed.table, alternatives=others)
        findings += [finding.about(segment) for finding in closed.findings]
    ready = partial(for_birth_dates, issue_ages=ISSUE_AGE in rows.columns)
    tables = {segment: ready(estimate.table) for segment, estimate in estimates.items()}
    references = {segment: ready(table) for segment, table in references.items()}
    holdings = Holdings(
        partitions=[partial(dict.items, parts)],
        tables=tables,
        spouses=Spouses.by_mortality(valuation, tables),
        valuation=valuation,
        interest=Interest.of(interest),
        date=date,
        workspace=Workspace(Path()),
    )
    couples = []
    if rows[COUPLE].count():
        whole = float(holdings.reserves([holdings.tables])[0])
        couples = list(register.findings([rows], holdings.reserve, whole))
        refuse_doubts(couples)
    risk = assess(holdings, estimates, closures, references, settings, seed)
    if risk is None:
        raise InputError("No contract can be valued.", "`value_contracts` gives the causes.")
    seconds = sum(column_of(part, SECOND_LIFE, pl.Int64).count() for part in parts.values())
    left_out = _left_out(len(listed) - seconds - risk.policies)
    warn([*left_out, *couples, *findings, *_spouses_guessed(holdings), *risk.findings])
    return risk


def _fits(fit: Any) -> Keyed[GraduationFit | ProjectionFit]:
    fits = Keyed.of(fit, "fit")
    if not all(isinstance(f, GraduationFit | ProjectionFit) for f in fits.values.values()):
        raise InputError(
            "Risk needs a fit: a table does not say how many deaths stand behind it.",
            "Give the result of `qxflow.fit`, or one for each sex.",
        )
    return fits


def _references(
    reference: Any, fits: Keyed[Any], held: Collection[Segment]
) -> dict[Segment, Table]:
    tables = Keyed.of(reference, "reference")
    if not set(tables.columns) <= set(fits.columns):
        raise InputError("There is one fit and several references.", "Give a fit for each.")
    tables.require_any(held)
    return {s: as_table(table) for s in fits.values if (table := tables.get(s)) is not None}


def _rows(contracts: Any, columns: tuple[str, ...]) -> pl.DataFrame:
    frame = as_polars(contracts)
    check_columns(frame, ["birth_date", *columns])
    return spelled_as_keys(frame, columns)


def _horizon(rows: pl.DataFrame, date: dt.date) -> int:
    """The year by which the youngest life is past the end of any table."""
    born = rows.select(pl.col("^.*birth_date$").cast(pl.Date).dt.year().max()).max_horizontal()[0]
    return max(min(born or date.year, date.year) + _LAST_AGE, date.year) + 1


def _closed(
    fit: Fit, options: dict[str, Any], year: int, until: int
) -> tuple[Closing, dict[str, Table]]:
    table = fit.table(until if isinstance(fit, ProjectionFit) else None)
    closed = closing(table, **{"year": int(table.date or year), **options})
    shared = {name: options[name] for name in _SHARED if name in options}
    return closed, closed_otherwise(table, closed, shared)


def _spouses_guessed(holdings: Holdings) -> list[Finding]:
    spouses, tables, whole = holdings.spouses, holdings.tables, Tally()
    if not any(map(spouses.guessed, tables)):
        return []
    guesses = SpouseGuesses(spouses, {s: tables_of(s, tables, spouses.inheriting) for s in tables})
    for segment, portfolio, _ in holdings.open(*holdings.partitions):
        reserves = holdings.values(segment, portfolio, tables)
        whole.add("reserve", EXPERIENCE, value=reserves.sum())
        whole.absorb(guesses.tally(segment, portfolio, reserves, holdings.interest))
    return list(spouses_guessed(whole))


def _left_out(count: int) -> list[Finding]:
    message = Message(
        "Contracts that could not be valued, and are in no figure: {count:,}.", count=count
    )
    return [Finding("not_valued", message)] if count else []
