"""`value_contracts`, which values a frame of contracts as a study would."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.reading.fields import FIELDS
from qxflow.references.basis_notes import conversion
from qxflow.references.catalogue import as_table
from qxflow.valuation.arguments import refuse_unused, settings_of
from qxflow.valuation.bases import EXPERIENCE, REFERENCE, Bases, for_birth_dates
from qxflow.valuation.breakdowns import Breakdowns
from qxflow.valuation.cautions import findings_of, tables_ending_early
from qxflow.valuation.couples import partners_of
from qxflow.valuation.inlining import inlined
from qxflow.valuation.interest import Interest
from qxflow.valuation.job import Job
from qxflow.valuation.listed_records import listed_records, none_in_force, refuse_doubts
from qxflow.valuation.record_columns import ISSUE_AGE, ROW, SECOND_ROW, column_of
from qxflow.valuation.register import Register
from qxflow.valuation.result import Valued
from qxflow.valuation.segment_arguments import Keyed, spelled_as_keys
from qxflow.valuation.spouse_guesses import SpouseGuesses
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.totals import Totals

TableBySegment = Table | str | Mapping[Any, Table | str]


@dataclass(frozen=True, kw_only=True)
class ValuedContracts(Valued):
    """`contracts` are those given, each with its `reserve` or the cause it is `not_valued` for."""

    contracts: pl.DataFrame


def value_contracts(
    contracts: Any,
    table: TableBySegment,
    interest: float | Interest,
    date: dt.date,
    *,
    reference: TableBySegment | None = None,
    **terms: Any,
) -> ValuedContracts:
    """The reserves of a Polars or pandas frame of contracts, at the end of `date`.

    Its columns are those of a study's `[[contracts]]`, and `terms` are keys of `[valuation]`.
    `table` and `reference` are each one table, or one for each value of the column `sex` or each
    key of `Experience.by_segment()`.
    """
    refuse_unused(terms, "value_contracts", "grid", "loadings")
    valuation, frame = inlined(settings_of(**terms)), as_polars(contracts)
    given = {EXPERIENCE: Keyed.of(table, "table")}
    if reference is not None:
        given[REFERENCE] = Keyed.of(reference, "reference")
    columns = list(dict.fromkeys(name for tables in given.values() for name in tables.columns))
    check_columns(frame, ["birth_date", *columns, *valuation.by_columns])
    rows = (
        frame.with_row_index(ROW)
        .with_columns(
            pl.col(name).cast(pl.String).alias(f"by_{name}") for name in valuation.by_columns
        )
        .pipe(spelled_as_keys, columns)
        .pipe(listed_records, date)
    )
    register = Register.survey(rows.lazy(), valuation, date, columns)
    if not (parts := dict(register.by_segment(rows))):
        raise none_in_force(date)
    for tables in given.values():
        tables.require_any(parts)
        tables.require_sexes(rows, valuation)
    finest = max(given.values(), key=lambda tables: len(tables.columns))
    spouses = Spouses.by_mortality(valuation, {s: as_table(t) for s, t in finest.values.items()})
    segments = [*parts, *(partner for part in parts.values() for partner in partners_of(part))]
    ready = partial(for_birth_dates, issue_ages=ISSUE_AGE in frame.columns)
    bases = {s: _bases(s, given, spouses, ready) for s in segments}
    inherited = {s: _bases(s, given, spouses.inheriting, ready)[EXPERIENCE] for s in parts}
    guesses = SpouseGuesses(spouses, inherited)
    found = [
        table for each in bases.values() for tables in each.values() for table in tables if table
    ]
    by_duration = valuation.best_estimate or any(table.select for table in found)
    breakdowns = Breakdowns(by_duration=found[0].issue_age_basis if by_duration else None)
    job = Job(bases, valuation, Interest.of(interest), date, guesses, breakdowns=breakdowns)

    outcomes, tallies = [], {}
    for segment, part in parts.items():
        outcome, tallies[segment] = job.value(segment, part)
        outcomes.append(outcome.with_columns(part[ROW]))
    every_row = _for_every_row(pl.concat(outcomes), parts.values(), len(frame))
    ended = int((every_row["not_valued"] == "not_in_force").sum())
    totals = Totals(job, tallies)
    couples = list(register.findings([rows], job.reserve, totals.whole["reserve", EXPERIENCE]))
    refuse_doubts(couples)
    return ValuedContracts(
        contracts=frame.with_columns(every_row),
        findings=(
            *_not_in_force(ended, date),
            *couples,
            *_conversions(given.values()),
            *tables_ending_early(totals),
            *findings_of(totals, foreign_products=False),
        ),
        frames=totals.frames(),
        headline=totals.headline(),
        interest=job.interest,
        run_off=totals.run_off(totals.whole),
    )


def _for_every_row(
    outcomes: pl.DataFrame, parts: Iterable[pl.DataFrame], size: int
) -> pl.DataFrame:
    """A joint contract's reserve is on the row of one of its lives."""
    seconds = pl.concat(column_of(part, SECOND_ROW, pl.UInt32) for part in parts)
    why = pl.when(pl.col(ROW).is_in(seconds.implode())).then(pl.lit("second_life"))
    others = (
        pl.DataFrame({ROW: pl.int_range(size, dtype=pl.UInt32, eager=True)})
        .join(outcomes, on=ROW, how="anti")
        .with_columns(not_valued=why.otherwise(pl.lit("not_in_force")))
    )
    return pl.concat([outcomes, others], how="diagonal").sort(ROW).drop(ROW)


def _bases(
    segment: Segment,
    given: Mapping[str, Keyed[Table | str]],
    spouses: Spouses,
    ready: Callable[[Table], Table],
) -> Bases:
    def table_of(one: Segment, tables: Keyed[Table | str]) -> Table | None:
        table = tables.get(one)
        return None if table is None else ready(as_table(table))

    segments = spouses.segments(segment)
    return {basis: [table_of(one, tables) for one in segments] for basis, tables in given.items()}


def _conversions(given: Iterable[Keyed[Table | str]]) -> list[Finding]:
    tables = (as_table(table) for tables in given for table in tables.values.values())
    moved = dict.fromkeys((t.name, t.age_basis) for t in tables if t.age_basis != "nearest")
    return [conversion(name, basis, "nearest") for name, basis in moved]


def _not_in_force(count: int, date: dt.date) -> list[Finding]:
    message = Message(
        "Contracts that are not in force at the end of {date}, and are in no figure: {count:,}.",
        date=date,
        count=count,
    )
    return [Finding("not_in_force", message)] if count else []


def check_columns(frame: pl.DataFrame, required: list[str]) -> None:
    if frame.is_empty():
        raise InputError("There is no contract to value.", "Give at least one row.")
    for name in required:
        if name not in frame.columns:
            raise InputError(f"The contracts have no column '{name}'.", "Add it.")
    for column in (column for column in frame if column.count()):
        kind = FIELDS["contracts"].get(column.name)
        if kind == "date" and column.dtype not in (pl.Date, pl.Datetime):
            raise InputError(f"The column '{column.name}' does not hold dates.", "Convert it.")
        if kind == "number" and not column.dtype.is_numeric():
            raise InputError(f"The column '{column.name}' does not hold numbers.", "Convert it.")
