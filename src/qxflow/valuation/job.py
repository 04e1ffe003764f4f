"""A valuation's tables, settings and date, and the valuation of one batch of contracts on them."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from qxflow.core.segments import Segment
from qxflow.valuation.appraisal import appraise
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.bases import EXPERIENCE, Bases, reach_of
from qxflow.valuation.book import Book
from qxflow.valuation.breakdowns import Breakdowns
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_arrays import WHOLE_LIFE_AGE, Status
from qxflow.valuation.couples import partners_of
from qxflow.valuation.interest import Interest
from qxflow.valuation.last_year import early_ends
from qxflow.valuation.policy_year_cautions import count_assumed
from qxflow.valuation.products.registry import (
    whose_product,
)
from qxflow.valuation.record_columns import END_PRESUMED, PLANNED_END
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouse_guesses import SpouseGuesses
from qxflow.valuation.tally import Tally
from qxflow.valuation.unreported import Unreported

# How long after the valuation date its extracts may have been taken.
_OLDEST_VALUATION = dt.timedelta(days=3 * 366)


@dataclass(frozen=True)
class Job:
    bases: dict[Segment, Bases]
    valuation: Valuation
    interest: Interest
    date: dt.date
    guesses: SpouseGuesses
    unreported: Unreported | None = None
    exits: Exits = field(default_factory=dict)
    breakdowns: Breakdowns = field(default_factory=Breakdowns)

    @property
    def basis_names(self) -> list[str]:
        return list(dict.fromkeys(name for bases in self.bases.values() for name in bases))

    @property
    def decrements(self) -> list[str]:
        return list(dict.fromkeys(name for rates in self.exits.values() for name in rates))

    @property
    def outcome_names(self) -> list[str]:
        others = [f"reserve_{basis}" for basis in self.basis_names if basis != EXPERIENCE]
        return ["product_name", "not_valued", "reserve", *others]

    def bases_for(self, segment: Segment, rows: pl.DataFrame) -> Bases:
        """The segment's tables, and then those of the second lives of these contracts."""
        others = [self.bases[partner] for partner in partners_of(rows)]
        return {
            basis: [*tables, *(other.get(basis, [None])[0] for other in others)]
            for basis, tables in self.bases[segment].items()
        }

    def reserve(self, segment: Segment, rows: pl.DataFrame) -> float:
        """On the experience alone."""
        tables = self.bases_for(segment, rows)[EXPERIENCE]
        book = Book.of(
            rows, self.valuation, self.date, tables, reach_of(tables), self.exits.get(segment)
        )
        return float(book.portfolio.values(tables, self.interest).sum())

    def value(self, segment: Segment, rows: pl.DataFrame) -> tuple[pl.DataFrame, Tally]:
        """Each row's product, why it is not valued, and its reserves; and what they add up to."""
        bases = self.bases_for(segment, rows)
        reach, exits = reach_of(*bases.values()), self.exits.get(segment)
        book = Book.of(rows, self.valuation, self.date, bases[EXPERIENCE], reach, exits)
        values, tally = appraise(book.portfolio, bases, self.interest, self.date.year)
        reserves = {basis: book.by_row(values[basis]) for basis in bases}
        _count(tally, book)
        _add_amounts(tally, book, rows)
        tally.absorb(self.guesses.tally(segment, book.portfolio, values[EXPERIENCE], self.interest))
        _count_planned_ends(tally, book, rows, self.date)
        if self.unreported:
            own = bases[EXPERIENCE], values[EXPERIENCE]
            tally.absorb(self.unreported.tally(segment, book, rows, *own, self.interest))
        for tables in bases.values():
            for name, year in early_ends(book.portfolio, tables):
                tally.add("ends_early", name, str(year), value=1)
        tally.absorb(self.breakdowns.tally(book, rows, reserves, self.valuation))
        count_assumed(tally, book.portfolio)

        products = pl.Series([*self.valuation.catalogue, None])
        nameless = np.isin(book.cause, (Cause.MISSING_PRODUCT, Cause.UNKNOWN_PRODUCT))
        product = np.where(nameless, len(products) - 1, book.product)
        blank = np.full(len(rows), np.nan)
        columns = [products.gather(product), Cause.codes(book.cause)]
        columns += [
            pl.Series(reserves.get(name, blank), nan_to_null=True) for name in self.basis_names
        ]
        return pl.DataFrame(dict(zip(self.outcome_names, columns, strict=True))), tally


def _count(tally: Tally, book: Book) -> None:
    tally.add("contracts", value=len(book.cause))
    for cause, count in enumerate(np.bincount(book.cause)):
        if cause and count:
            tally.add("cause", Cause(cause).code, value=count)
    contracts = book.portfolio.contracts
    tally.add("certain", value=(contracts.status == Status.CERTAIN).sum())
    tally.add("paying", value=(contracts.premium > 0).sum())
    for_life = whose_product(contracts, lambda product: product.is_for_life)
    tally.add(
        "cut_short", value=(for_life & (contracts.age + contracts.end < WHOLE_LIFE_AGE)).sum()
    )
    tally.add("annuities", value=whose_product(contracts, lambda product: product.is_annuity).sum())


def _add_amounts(tally: Tally, book: Book, rows: pl.DataFrame) -> None:
    """What is left out may be a few contracts and much of the money."""
    if "amount" in rows.columns:
        amounts = rows["amount"].cast(pl.Float64, strict=False).abs().fill_nan(0).fill_null(0)
        tally.add("amounts", value=float(amounts.sum()))
        for cause, amount in enumerate(np.bincount(book.cause, amounts.to_numpy())):
            if cause and amount:
                tally.add("amounts", Cause(cause).code, value=amount)


def _count_planned_ends(tally: Tally, book: Book, rows: pl.DataFrame, date: dt.date) -> None:
    """Those that are presumed, and by day, those that an extract's own date could explain."""
    if not book.ends_as_planned.any():
        return
    ends = rows.filter(book.ends_as_planned & book.valued).filter(END_PRESUMED)[PLANNED_END]
    tally.add("presumed_ends", value=len(ends))
    for day, count in ends.filter(ends <= date + _OLDEST_VALUATION).value_counts().rows():
        tally.add("ends_on", day.isoformat(), value=count)
