"""The valuation of one file of contracts: totals to add up, and each contract's reserves."""

import datetime as dt
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from qxflow.arrays import Floats
from qxflow.conventions import UNKNOWN_SEGMENT
from qxflow.release.frames import to_csv
from qxflow.segments import Segment
from qxflow.study.valuation import Valuation
from qxflow.valuation.appraisal import Tally, appraise
from qxflow.valuation.bases import EXPERIENCE, Bases, last_age_of
from qxflow.valuation.book import Book, ContractFiles
from qxflow.valuation.causes import Cause
from qxflow.valuation.contracts import Product
from qxflow.valuation.interest import Interest

_IDENTITY = ("file", "row_number", "policy_id", "life_id")


@dataclass(frozen=True)
class Job:
    files: ContractFiles
    valuation: Valuation
    date: dt.date
    interest: Interest
    bases: dict[Segment, Bases]
    folder: Path

    @property
    def basis_names(self) -> list[str]:
        return list(dict.fromkeys(name for bases in self.bases.values() for name in bases))

    def part(self, number: int) -> Path:
        return self.folder / f"reserves-{number:04d}.csv"


def value_partition(job: Job, number: int) -> dict[Segment, Tally]:
    tallies = {}
    with job.part(number).open("wb") as listing:
        for segment, rows in job.files.read(job.files.paths[number]):
            bases = job.bases[segment]
            last_age = last_age_of(*bases.values())
            book = Book.of(rows, job.valuation, job.date, bases[EXPERIENCE], last_age)
            values, tally = appraise(book.portfolio, bases, job.interest, job.date.year)
            reserves = {basis: book.by_row(values[basis]) for basis in bases}
            _count(tally, book)
            _add_up(tally, book, rows, reserves, job.valuation)
            _list(listing, job, book, rows, reserves)
            tallies[segment] = tally
    return tallies


def joined_listing(job: Job) -> Path:
    """The partitions' lists of reserves as one file, under one header."""
    names = [*_IDENTITY, "product", "not_valued", *job.basis_names]
    path = job.folder / "reserves.csv"
    with path.open("wb") as whole:
        whole.write(to_csv(pl.DataFrame(schema=dict.fromkeys(names, pl.String))))
        for number in range(len(job.files.paths)):
            with job.part(number).open("rb") as part:
                shutil.copyfileobj(part, whole)
            job.part(number).unlink()
    return path


def _count(tally: Tally, book: Book) -> None:
    tally.add("contracts", value=len(book.cause))
    for cause, count in enumerate(np.bincount(book.cause)):
        if cause and count:
            tally.add("cause", Cause(cause).code, value=count)
    contracts = book.portfolio.contracts
    tally.add("paying", value=(contracts.premium > 0).sum())
    tally.add("annuities", value=(contracts.product == Product.ANNUITY).sum())


def _add_up(
    tally: Tally, book: Book, rows: pl.DataFrame, reserves: dict[str, Floats], valuation: Valuation
) -> None:
    """Totals by basis: in all, by product, and by each chosen column."""
    groups = {("product",): (list(valuation.catalogue), book.product)}
    for column in valuation.by:
        texts = rows[f"by_{column}"].fill_null(UNKNOWN_SEGMENT)
        labels = texts.unique().to_list()
        groups["by", column] = (labels, texts.cast(pl.Enum(labels)).to_physical().to_numpy())
    for basis, values in reserves.items():
        valued = np.isfinite(values)
        values = values[valued]
        tally.add("policies", basis, value=len(values))
        tally.add("reserve", basis, value=values.sum())
        tally.add("experience_beside", basis, value=reserves[EXPERIENCE][valued].sum())
        for key, (labels, members) in groups.items():
            counts, sums = (np.bincount(members[valued], weights) for weights in (None, values))
            for number in np.flatnonzero(counts):
                tally.add(*key, labels[number], "policies", basis, value=counts[number])
                tally.add(*key, labels[number], "reserve", basis, value=sums[number])


def _list(
    listing: BinaryIO, job: Job, book: Book, rows: pl.DataFrame, reserves: dict[str, Floats]
) -> None:
    products = pl.Series([*job.valuation.catalogue, None])
    unknown = book.cause == Cause.UNKNOWN_PRODUCT
    columns = [
        *(rows[name] for name in _IDENTITY),
        products.gather(np.where(unknown, len(products) - 1, book.product)),
        Cause.codes(book.cause),
        *(pl.Series(reserves.get(name, np.full(len(rows), np.nan))) for name in job.basis_names),
    ]
    text = to_csv(pl.DataFrame({str(place): column for place, column in enumerate(columns)}))
    listing.write(memoryview(text)[text.index(b"\n") + 1 :])
