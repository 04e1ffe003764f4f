"""Totals by chosen columns, and by issue age and duration, none of which singles out a person."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.conventions import UNKNOWN_SEGMENT, TableBasis
from qxflow.core.disclosure import RARE
from qxflow.valuation.bases import EXPERIENCE
from qxflow.valuation.book import Book
from qxflow.valuation.settings import Valuation
from qxflow.valuation.survival import INSTANT, Selection
from qxflow.valuation.tally import Tally

# With fewer contracts, a total by a chosen column would tell what one person holds.
FEWEST_IN_A_TOTAL = 3
BY_DURATION = ("duration",)

# The first of each band. The last goes on.
_ISSUE_AGES = (0, 20, 30, 40, 50, 60, 70, 80)
_DURATIONS = (1, 2, 3, 4, 5, 6, 11, 16, 21)

Key = tuple[str, ...]
Band = tuple[int, int | None]


@dataclass(frozen=True)
class Breakdowns:
    """`by_duration` is the basis of issue ages, if reserves are wanted by those.

    A single column's rare values are pooled as the rows are checked. A crossing has rare values
    of its own, so its lives are counted here, up to `fewest_lives`.
    """

    fewest_lives: int = 1
    by_duration: TableBasis | None = None

    def tally(
        self, book: Book, rows: pl.DataFrame, reserves: dict[str, Floats], valuation: Valuation
    ) -> Tally:
        """By basis: in all, by product, and by each grouping."""
        tally = Tally()
        groups: dict[Key, tuple[list[str], Integers]] = {}
        groups["product",] = (list(valuation.catalogue), book.product)
        crossed: list[Key] = []
        for name, columns in valuation.groupings.items():
            texts = values_of(rows, columns)
            labels = texts.unique().to_list()
            groups["by", name] = (labels, texts.cast(pl.Enum(labels)).to_physical().to_numpy())
            crossed += [("by", name)] * (len(columns) > 1)
        if self.by_duration:
            groups[BY_DURATION] = ([*BANDS, RARE], _bands(book, self.by_duration))
            crossed.append(BY_DURATION)
        for key in crossed if self.fewest_lives > 1 else ():
            labels, members = groups[key]
            for place, lives in self._some_lives(rows["life"], members, book.valued):
                tally.lives[*key, labels[place]].update(lives)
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
        return tally

    def published(
        self, tally: Tally, key: Key, values: Sequence[str]
    ) -> dict[str | None, list[Key]]:
        """The totals in each row: one for a value that is shown, and under None, the others."""
        policies = {value: tally[*key, value, "policies", EXPERIENCE] for value in values}
        lives = {value: tally.lives.get((*key, value)) for value in values}

        def too_few(together: Collection[str]) -> bool:
            counted = [found for value in together if (found := lives[value]) is not None]
            few_lives = bool(counted) and len(set().union(*counted)) < self.fewest_lives
            return few_lives or 0 < sum(policies[v] for v in together) < FEWEST_IN_A_TOTAL

        rare = {value for value in values if value == RARE or too_few([value])}
        for value in sorted(values, key=policies.__getitem__):
            if too_few(rare):
                rare.add(value)
        rows: dict[str | None, list[Key]] = {}
        for value in sorted(values, key=rare.__contains__):
            rows.setdefault(None if value in rare else value, []).append((*key, value))
        return rows

    def _some_lives(
        self, lives: pl.Series, members: Integers, valued: Booleans
    ) -> Iterator[tuple[int, list[int]]]:
        frame = pl.DataFrame({"group": members, "life": lives}).filter(valued)
        some = pl.col("life").unique().head(self.fewest_lives)
        return frame.group_by("group").agg(some).iter_rows()


def values_of(rows: pl.DataFrame, columns: Sequence[str]) -> pl.Series:
    """Each row's values joined by a slash; rare if any of them is."""
    texts = [pl.col(f"by_{name}").fill_null(UNKNOWN_SEGMENT) for name in columns]
    rare = pl.any_horizontal(text == RARE for text in texts)
    joined = pl.when(rare).then(pl.lit(RARE)).otherwise(pl.concat_str(texts, separator="/"))
    return rows.select(joined).to_series()


def _each_band(firsts: Sequence[int]) -> list[Band]:
    return list(zip(firsts, [*(first - 1 for first in firsts[1:]), None], strict=True))


# Each band of issue ages and of durations, by its label.
BANDS = {
    f"{ages[0]}/{years[0]}": (*ages, *years)
    for ages in _each_band(_ISSUE_AGES)
    for years in _each_band(_DURATIONS)
}


def _bands(book: Book, basis: TableBasis) -> Integers:
    """Each row's place in `BANDS`, in the policy year of the day after the valuation.

    A contract without an issue date comes after them all.
    """
    contracts = book.portfolio.contracts
    issue_age = Selection(contracts.issued, contracts.issue_age).issue_ages(contracts.age, basis)
    row = np.searchsorted(_ISSUE_AGES[1:], issue_age, side="right")
    column = np.searchsorted(_DURATIONS[1:], 1 - contracts.issued + INSTANT, side="right")
    places = np.full(len(book.cause), len(BANDS))
    dated = np.isfinite(contracts.issued)
    places[book.valued] = np.where(dated, row * len(_DURATIONS) + column, len(BANDS))
    return places
