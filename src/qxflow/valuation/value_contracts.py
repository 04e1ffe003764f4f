"""`value_contracts`, which values a frame of contracts as a study would."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment, split
from qxflow.core.table import Table
from qxflow.reading.codes import CodeColumn, says_ended
from qxflow.reading.fields import FIELDS
from qxflow.reading.numbers import is_blank
from qxflow.references.catalogue import as_table
from qxflow.valuation.arguments import refuse_unused, settings_of
from qxflow.valuation.bases import EXPERIENCE, REFERENCE, Bases
from qxflow.valuation.cautions import findings_of, tables_ending_early
from qxflow.valuation.inlining import inlined
from qxflow.valuation.interest import Interest
from qxflow.valuation.job import Job
from qxflow.valuation.result import Valued
from qxflow.valuation.segment_arguments import Keyed, spelled_as_keys
from qxflow.valuation.spouse_guesses import SpouseGuesses
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.totals import Totals

TableBySegment = Table | str | Mapping[Any, Table | str]
_ROW = "qxflow_row"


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
    check_columns(frame, ["birth_date", *columns, *valuation.by])
    covered = in_force(frame, date)
    rows = (
        frame.with_row_index(_ROW)
        .filter(covered)
        .with_columns(pl.col(name).cast(pl.String).alias(f"by_{name}") for name in valuation.by)
        .pipe(spelled_as_keys, columns)
    )
    parts = {s: s.tag(part) for s, part in split(rows, columns).items()}
    for tables in given.values():
        tables.require_any(parts)
        tables.require_sexes(rows, valuation)
    finest = max(given.values(), key=lambda tables: len(tables.columns))
    spouses = Spouses.by_mortality(valuation, {s: as_table(t) for s, t in finest.values.items()})
    bases = {s: _bases(s, given, spouses) for s in parts}
    inherited = {s: _bases(s, given, spouses.inheriting)[EXPERIENCE] for s in parts}
    guesses = SpouseGuesses(spouses, inherited)
    job = Job(bases, valuation, Interest.of(interest), date, guesses)

    outcomes, tallies = [], {}
    for segment, part in parts.items():
        outcome, tallies[segment] = job.value(segment, part)
        outcomes.append(outcome.with_columns(part[_ROW]))
    ended = pl.DataFrame({_ROW: (~covered).arg_true()}).with_columns(
        not_valued=pl.lit("not_in_force")
    )
    every_row = pl.concat([*outcomes, ended], how="diagonal").sort(_ROW).drop(_ROW)
    totals = Totals(job, tallies)
    return ValuedContracts(
        contracts=frame.with_columns(every_row),
        findings=(
            *_not_in_force(len(ended), date),
            *tables_ending_early(totals),
            *findings_of(totals, foreign_products=False),
        ),
        frames=totals.frames(),
        headline=totals.headline(),
        interest=job.interest,
        run_off=totals.run_off(totals.whole),
    )


def _bases(segment: Segment, given: Mapping[str, Keyed[Table | str]], spouses: Spouses) -> Bases:
    def table_of(one: Segment, tables: Keyed[Table | str]) -> Table | None:
        table = tables.get(one)
        return None if table is None else as_table(table)

    segments = spouses.segments(segment)
    return {basis: [table_of(one, tables) for one in segments] for basis, tables in given.items()}


def in_force(frame: pl.DataFrame, date: dt.date) -> pl.Series:
    """Whether each contract has begun and not ended, and its life is alive, at the day's end."""
    if not isinstance(date, dt.date):
        raise InputError("The valuation date is not a date.", "Give a `datetime.date`.")

    def column(name: str, dtype: type[pl.DataType]) -> pl.Series:
        return frame.get_column(name, default=pl.repeat(None, len(frame), eager=True)).cast(dtype)

    entry, end, death = (column(f"{name}_date", pl.Date) for name in ("entry", "exit", "death"))
    reason = column("exit_reason", pl.String)
    marked = CodeColumn("exit_reason", {}).read(reason) == "death"
    day = dt.date(date.year, date.month, date.day)
    died = (death.fill_null(end.set(~marked, None)) <= day).fill_null(marked)
    ids = (column(name, pl.String).str.strip_chars() for name in ("life_id", "policy_id"))
    life_id, policy_id = (text.set(is_blank(text) | (text == ""), None) for text in ids)
    # With the birth date, so that a placeholder does not join strangers.
    life = ("L" + life_id).fill_null("P" + policy_id) + column("birth_date", pl.String)
    dead = died | life.is_in(life.filter(died).implode()).fill_null(False)
    # A contract that starts the next day is new business, valued at its very start.
    begun = (entry <= day + dt.timedelta(days=1)).fill_null(True)
    covered = ~dead & begun & (end > day).fill_null(~says_ended(reason))
    if not covered.any():
        raise InputError(f"No contract is in force at the end of {day}.", "Check the date.")
    return covered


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
