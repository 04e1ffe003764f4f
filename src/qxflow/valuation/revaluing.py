"""Contracts valued on tables of the caller's choice, without the rest of a valuation."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from qxflow.errors import InputError
from qxflow.segments import Segment, stack
from qxflow.study.valuation import CONTRACT_TERMS, Valuation
from qxflow.table import Table
from qxflow.valuation.arguments import settings_of
from qxflow.valuation.bases import last_age_of, tables_of
from qxflow.valuation.book import Book, ContractFiles
from qxflow.valuation.causes import Cause
from qxflow.valuation.columns import SPOUSE_TABLES
from qxflow.valuation.interest import Interest
from qxflow.valuation.settings import inlined, interest_of

_DATES = ("birth_date", "entry_date", *(n for n, kind in CONTRACT_TERMS.items() if kind == "date"))


def reserves(
    contracts: Any,
    table: Table,
    interest: float | Interest,
    date: dt.date,
    *,
    spouse_table: Table | None = None,
    **terms: Any,
) -> pl.DataFrame:
    """A Polars or pandas frame of contracts, with each one's `reserve` or why it is `not_valued`.

    Every row is taken as in force at the end of `date`. The columns are those of a study's
    `[[contracts]]`, and `terms` the keys of its `[valuation]`.
    """
    frame = contracts if isinstance(contracts, pl.DataFrame) else pl.from_pandas(contracts)
    tables = [table, *[spouse_table or table] * len(SPOUSE_TABLES)]
    # Whatever the holder's sex, a spouse is on the spouse's table.
    rows = _typed(frame).with_columns(spouse_sex=pl.lit("F"))
    book = Book.of(rows, inlined(settings_of(**terms)), date, tables, last_age_of(tables))
    values = book.by_row(book.portfolio.values(tables, Interest.of(interest)))
    return frame.with_columns(
        reserve=pl.Series(values).fill_nan(None), not_valued=Cause.codes(book.cause)
    )


def books(
    contracts: Sequence[Path], tables: Mapping[Segment, Table], valuation: Valuation, date: dt.date
) -> Iterator[tuple[Segment, Book]]:
    """The contracts of each file and segment, sorted out as the `value` stage does."""
    if not tables:
        return
    valuation = inlined(valuation)
    files = ContractFiles.survey(contracts, next(iter(tables)).columns, valuation)
    for path in files.paths:
        for segment, rows in files.read(path):
            own = tables_of(segment, tables)
            yield segment, Book.of(rows, valuation, date, own, last_age_of(own))


def revalue(
    contracts: Sequence[Path], tables: Mapping[Segment, Table], valuation: Valuation, date: dt.date
) -> pl.DataFrame:
    """For each segment, the `policies` that these tables can value, and their `reserve`."""
    interest = interest_of(valuation.interest)
    totals: dict[Segment, list[dict[str, float]]] = defaultdict(list)
    for segment, book in books(contracts, tables, valuation, date):
        values = book.portfolio.values(tables_of(segment, tables), interest)
        totals[segment].append({"policies": len(values), "reserve": float(values.sum())})
    return stack({segment: pl.DataFrame(parts).sum() for segment, parts in totals.items()})


def _typed(frame: pl.DataFrame) -> pl.DataFrame:
    if "birth_date" not in frame.columns:
        raise InputError("The contracts have no column 'birth_date'.", "Add it, as dates.")
    numbers = [name for name, kind in CONTRACT_TERMS.items() if kind == "number"]
    for column in (column for column in frame if column.count()):
        if column.name in _DATES and column.dtype not in (pl.Date, pl.Datetime):
            raise InputError(f"The column '{column.name}' does not hold dates.", "Convert it.")
        if column.name in numbers and not column.dtype.is_numeric():
            raise InputError(f"The column '{column.name}' does not hold numbers.", "Convert it.")
    return frame
