"""Revalues files of contracts on other tables, giving the reserves alone."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import polars as pl

from qxflow.core.segments import Segment, stack
from qxflow.core.table import Table
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.bases import reach_of, tables_of
from qxflow.valuation.book import Book, ContractFiles
from qxflow.valuation.couples import partners_of
from qxflow.valuation.inlining import inlined, interest_of
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses


def books(
    contracts: Sequence[Path],
    tables: Mapping[Segment, Table],
    valuation: Valuation,
    date: dt.date,
    spouses: Spouses,
    exits: Exits | None = None,
) -> Iterator[tuple[Segment, Book]]:
    """The contracts of each file and segment, sorted out as the `value` stage does."""
    if not tables:
        return
    valuation = inlined(valuation)
    files = ContractFiles.survey(contracts, next(iter(tables)).columns, valuation, date)
    for path in files.paths:
        for segment, rows in files.read(path):
            own = tables_of(segment, tables, spouses, partners_of(rows))
            rates = (exits or {}).get(segment)
            yield segment, Book.of(rows, valuation, date, own, reach_of(own), rates)


def revalue(
    contracts: Sequence[Path],
    tables: Mapping[Segment, Table],
    valuation: Valuation,
    date: dt.date,
    spouses: Spouses,
    exits: Exits | None = None,
) -> pl.DataFrame:
    """For each segment, the `policies` that these tables can value, and their `reserve`."""
    interest = interest_of(valuation.interest)
    totals: dict[Segment, list[dict[str, float]]] = defaultdict(list)
    for segment, book in books(contracts, tables, valuation, date, spouses, exits):
        own = tables_of(segment, tables, spouses, book.portfolio.partners)
        values = book.portfolio.values(own, interest)
        totals[segment].append({"policies": len(values), "reserve": float(values.sum())})
    return stack({segment: pl.DataFrame(parts).sum() for segment, parts in totals.items()})
