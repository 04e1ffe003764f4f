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
from qxflow.valuation.assumptions import Assumptions, ExitRates
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_columns import UNREADABLE, columns_of, product_reader
from qxflow.valuation.contract_terms import prepare
from qxflow.valuation.couples import partners_of
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.record_columns import CAUSE, COUPLE
from qxflow.valuation.register import Register
from qxflow.valuation.settings import Valuation
from qxflow.valuation.survival import Reach


@dataclass(frozen=True)
class Book:
    """For each row, its product and why it is not valued; `portfolio` has those that are."""

    product: Integers
    cause: Integers
    ends_as_planned: Booleans
    portfolio: Portfolio

    @classmethod
    def of(
        cls,
        rows: pl.DataFrame,
        valuation: Valuation,
        date: dt.date,
        tables: Tables,
        reach: Reach,
        exits: ExitRates | None = None,
    ) -> "Book":
        """`tables` are a segment's usual ones, and then those of `partners_of(rows)`."""
        catalogue, default = valuation.catalogue, valuation.default_place
        columns = columns_of(rows, valuation, date)
        prepared = prepare(columns, len(rows), list(catalogue.values()), default)
        assumptions, cause = Assumptions.of(valuation, exits), prepared.cause.copy()
        contracts = prepared.contracts
        if assumptions and (faults := assumptions.faults(contracts)).any():
            cause[prepared.sound], contracts = faults, contracts.take(faults == Cause.NONE)
        sound, partners = cause == Cause.NONE, partners_of(rows)
        portfolio = Portfolio(contracts, reach, valuation.fractional, partners, assumptions)
        if not (covered := portfolio.covered(tables)).all():
            left_out = np.flatnonzero(sound)[~covered]
            cause[left_out] = _why_uncovered(portfolio.take(~covered), tables)
        if CAUSE in rows.columns:
            own = rows[CAUSE].to_numpy()
            cause = np.where((own > 0) & ((own < cause) | (cause == Cause.NONE)), own, cause)
        if "quarantined" in rows.columns:
            cause[rows["quarantined"].is_not_null().to_numpy() & ~prepared.sound] = (
                Cause.QUARANTINED
            )
        valued = (cause == Cause.NONE)[sound]
        return cls(prepared.product, cause, prepared.ends_as_planned, portfolio.take(valued))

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
    register: Register

    @classmethod
    def survey(
        cls, paths: Sequence[Path], columns: Sequence[str], valuation: Valuation, date: dt.date
    ) -> "ContractFiles":
        if not paths:
            return cls((), tuple(columns), (), False, Register(valuation, date, tuple(columns)))
        scan = pl.scan_parquet(list(paths), glob=False)
        kinds = scan.select(*dict.fromkeys([*columns, "product"])).unique().collect()
        found = {tuple(row[name] for name in columns) for row in kinds.iter_rows(named=True)}
        read = product_reader(valuation)
        foreign = bool(valuation.product and not valuation.products and len(kinds)) and all(
            code not in (None, UNKNOWN_SEGMENT) and read(code) == UNREADABLE
            for code in kinds["product"].unique()
        )
        segments = tuple(Segment(tuple(columns), values) for values in sorted(found))
        register = Register.survey(scan, valuation, date, columns, foreign=foreign)
        return cls(tuple(paths), tuple(columns), segments, foreign, register)

    def read(self, path: Path) -> Iterator[tuple[Segment, pl.DataFrame]]:
        return self.register.by_segment(pl.read_parquet(path, glob=False))

    def couples(self) -> Iterator[pl.DataFrame]:
        """Each file's rows of policies on two lives."""
        for scan in (pl.scan_parquet(path, glob=False) for path in self.paths):
            if COUPLE in scan.collect_schema():
                yield scan.filter(pl.col(COUPLE).is_not_null()).collect()
