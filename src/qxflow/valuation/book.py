"""Reads the files of contracts by segment, and sets apart those that cannot be valued."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.segments import Segment
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_columns import UNREADABLE, columns_of, product_reader
from qxflow.valuation.contract_terms import prepare
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.settings import Valuation


@dataclass(frozen=True)
class Book:
    """For each row, its product and why it is not valued; `portfolio` has those that are."""

    product: Integers
    cause: Integers
    portfolio: Portfolio

    @classmethod
    def of(
        cls, rows: pl.DataFrame, valuation: Valuation, date: dt.date, tables: Tables, last_age: int
    ) -> "Book":
        catalogue = valuation.catalogue
        default = list(catalogue).index(valuation.default_product)
        columns = columns_of(rows, valuation, date)
        prepared = prepare(columns, len(rows), list(catalogue.values()), default)
        portfolio = Portfolio(prepared.contracts, last_age, valuation.fractional)
        covered, cause = portfolio.covered(tables), prepared.cause.copy()
        if not covered.all():
            left_out = np.flatnonzero(prepared.sound)[~covered]
            cause[left_out] = _why_uncovered(portfolio.take(~covered), tables)
        if "record_unseen" in rows.columns:
            cause[rows["record_unseen"].to_numpy()] = Cause.LAST_SEEN_EARLIER
        if "quarantined" in rows.columns:
            cause[rows["quarantined"].is_not_null().to_numpy() & ~prepared.sound] = (
                Cause.QUARANTINED
            )
        valued = (cause == Cause.NONE)[prepared.sound]
        return cls(prepared.product, cause, portfolio.take(valued))

    @property
    def valued(self) -> Booleans:
        return self.cause == Cause.NONE

    def by_row(self, values: Floats) -> Floats:
        """The portfolio's values in their rows, and NaN in the others."""
        spread = np.full(len(self.cause), np.nan)
        spread[self.valued] = values
        return spread


def _why_uncovered(portfolio: Portfolio, tables: Tables) -> Integers:
    outside = np.isnan(portfolio.on(tables).now)
    faults = {
        Cause.NO_TABLE: np.full(len(portfolio), tables[0] is None),
        Cause.AGE_OUTSIDE_TABLE: outside[: len(portfolio)],
        Cause.SPOUSE_OUTSIDE_TABLE: portfolio.contracts.has_spouse & outside[portfolio.spouse],
    }
    return np.select(list(faults.values()), list(faults), Cause.TABLE_ENDS_TOO_SOON)


@dataclass(frozen=True)
class ContractFiles:
    """Parquet files of contracts, one for each partition.

    An insurer's `product` column may hold its own codes and nothing else. If the study then
    names one product for all, and maps no code, the column is `foreign` and plays no part.
    """

    paths: tuple[Path, ...]
    columns: tuple[str, ...]
    segments: tuple[Segment, ...]
    foreign: bool

    @classmethod
    def survey(
        cls, paths: Sequence[Path], columns: Sequence[str], valuation: Valuation
    ) -> "ContractFiles":
        if not paths:
            return cls((), tuple(columns), (), False)
        scan = pl.scan_parquet(list(paths), glob=False)
        kinds = scan.select(*dict.fromkeys([*columns, "product"])).unique().collect()
        found = {tuple(row[name] for name in columns) for row in kinds.iter_rows(named=True)}
        read = product_reader(valuation)
        foreign = bool(valuation.product and not valuation.products and len(kinds)) and all(
            code not in (None, UNKNOWN_SEGMENT) and read(code) == UNREADABLE
            for code in kinds["product"].unique()
        )
        segments = tuple(Segment(tuple(columns), values) for values in sorted(found))
        return cls(tuple(paths), tuple(columns), segments, foreign)

    def read(self, path: Path) -> Iterator[tuple[Segment, pl.DataFrame]]:
        rows = pl.read_parquet(path, glob=False)
        if self.columns:
            parts = rows.partition_by(*self.columns, as_dict=True)
        else:
            parts = {(): rows} if len(rows) else {}
        for values in sorted(parts):
            part = parts.pop(values)
            yield Segment(self.columns, values), part.drop("product") if self.foreign else part
