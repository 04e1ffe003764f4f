"""A frame of contracts valued as a study would value them, for a notebook."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from qxflow.conventions import UNKNOWN_SEGMENT
from qxflow.counts import as_polars
from qxflow.errors import InputError
from qxflow.segments import Segment, split
from qxflow.study.valuation import CONTRACT_TERMS
from qxflow.table import Table
from qxflow.valuation.alerts import findings_of
from qxflow.valuation.arguments import settings_of
from qxflow.valuation.bases import EXPERIENCE, REFERENCE, Bases, table_segments
from qxflow.valuation.interest import Interest
from qxflow.valuation.job import Job
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import inlined
from qxflow.valuation.totals import Totals

TableBySex = Table | Mapping[str, Table]
_KINDS = {"birth_date": "date", "entry_date": "date", **CONTRACT_TERMS}
_ROW = "qxflow_row"


@dataclass(frozen=True, kw_only=True)
class ValuedContracts(Valued):
    """`contracts` are those given, each with its `reserve` or the cause it is `not_valued` for."""

    contracts: pl.DataFrame


def value_contracts(
    contracts: Any,
    table: TableBySex,
    interest: float | Interest,
    date: dt.date,
    *,
    reference: TableBySex | None = None,
    **terms: Any,
) -> ValuedContracts:
    """The reserves of a Polars or pandas frame of contracts, all in force at the end of `date`.

    Its columns are those of a study's `[[contracts]]`, and `terms` are keys of `[valuation]`.
    `table` and `reference` are each one table, or one for each value of the column `sex`.
    """
    valuation, frame = inlined(settings_of(**terms)), as_polars(contracts)
    given = {EXPERIENCE: table} | ({} if reference is None else {REFERENCE: reference})
    columns = ["sex"] if any(isinstance(tables, Mapping) for tables in given.values()) else []
    check_columns(frame, ["birth_date", *columns, *valuation.by])
    rows = frame.with_row_index(_ROW).with_columns(
        pl.col(columns).cast(pl.String).fill_null(UNKNOWN_SEGMENT),
        *(pl.col(name).cast(pl.String).alias(f"by_{name}") for name in valuation.by),
    )
    parts = {s: s.tag(part) for s, part in split(rows, columns).items()}
    job = Job({s: _bases(s, given) for s in parts}, valuation, Interest.of(interest), date)

    outcomes, tallies = [], {}
    for segment, part in parts.items():
        outcome, tallies[segment] = job.value(segment, part)
        outcomes.append(outcome.with_columns(part[_ROW]))
    totals = Totals(job, tallies)
    return ValuedContracts(
        contracts=frame.with_columns(pl.concat(outcomes).sort(_ROW).drop(_ROW)),
        findings=tuple(findings_of(totals, foreign_products=False)),
        frames=totals.frames(),
        headline=totals.headline(),
        interest=job.interest,
        run_off=totals.run_off(totals.whole),
    )


def _bases(segment: Segment, given: Mapping[str, TableBySex]) -> Bases:
    return {
        basis: [
            tables.get(one.values[0]) if isinstance(tables, Mapping) else tables
            for one in table_segments(segment)
        ]
        for basis, tables in given.items()
    }


def check_columns(frame: pl.DataFrame, required: list[str]) -> None:
    if frame.is_empty():
        raise InputError("There is no contract to value.", "Give at least one row.")
    for name in required:
        if name not in frame.columns:
            raise InputError(f"The contracts have no column '{name}'.", "Add it.")
    for column in (column for column in frame if column.count()):
        kind = _KINDS.get(column.name)
        if kind == "date" and column.dtype not in (pl.Date, pl.Datetime):
            raise InputError(f"The column '{column.name}' does not hold dates.", "Convert it.")
        if kind == "number" and not column.dtype.is_numeric():
            raise InputError(f"The column '{column.name}' does not hold numbers.", "Convert it.")
