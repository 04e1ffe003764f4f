"""A column made into a factor: texts as they are, and numbers in bands with round edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from qxflow.analysis.factor import Factor, as_numbers, holds_numbers
from qxflow.core.arrays import Floats, Integers

# A column with no more numbers than this keeps each as a value.
_FEW_NUMBERS = 30
_FEW_AMOUNTS = 6
# The last band is narrow, since the largest policies are those that matter most.
_EDGES_AT = (0.2, 0.4, 0.6, 0.8, 0.95)
# An edge may pass this share of the rows, to land on a rounder number.
_LEEWAY = 0.04
_DIGITS = 4
_MOST_NUMBERS = 10_000
# Of a float: its sign, its exponent, and about four digits.
_KEPT_BITS = -(2**38)
STEP = 5
_AGES = ("age", "issue_age")
_YEARS = ("year", "entry_year", "duration")


@dataclass(frozen=True)
class Census:
    """The `rows` that have each `value` of a column. Many numbers are rounded, to keep it small."""

    counts: pl.DataFrame
    rounded: bool = False

    @classmethod
    def of(cls, column: pl.Series) -> "Census":
        if not holds_numbers(column.dtype):
            texts = column.cast(pl.String).alias("value").value_counts(name="rows")
            return cls(texts.cast({"rows": pl.Int64}))
        numbers, rows = np.unique(as_numbers(column).to_numpy(), return_counts=True)
        return cls._small(numbers, rows, rounded=False)

    @classmethod
    def total(cls, parts: Sequence["Census"]) -> "Census":
        counts = pl.concat(part.counts for part in parts).group_by("value").sum()
        if not counts["value"].dtype.is_numeric():
            return cls(counts)
        numbers, rows = counts.sort("value", nulls_last=True)
        return cls._small(numbers.to_numpy(), rows.to_numpy(), any(p.rounded for p in parts))

    @classmethod
    def _small(cls, numbers: Floats, rows: Integers, rounded: bool) -> "Census":
        """The numbers are in order, and NaN stands for a blank."""
        if rounded := rounded or len(numbers) > _MOST_NUMBERS:
            numbers = (numbers.view(np.int64) & _KEPT_BITS).view(np.float64)
            first = np.flatnonzero(np.r_[True, numbers[1:] != numbers[:-1]][: len(numbers)])
            numbers, rows = numbers[first], np.add.reduceat(rows, first)
        return cls(pl.DataFrame({"value": numbers, "rows": rows}).fill_nan(None), rounded)

    def factor(self, name: str, first: Sequence[str] = ()) -> Factor:
        values = self.counts["value"]
        if not values.dtype.is_numeric() or values.null_count() == len(values):
            return Factor.of_texts(name, values, first)
        known = self.counts.drop_nulls().sort("value")
        numbers, blanks = known["value"].to_numpy(), values.has_nulls()
        whole = bool((numbers % 1 == 0).all())
        few = len(numbers) <= (_FEW_AMOUNTS if name == "amount" else _FEW_NUMBERS)
        if whole and (name in _AGES or (name in _YEARS and not few)):
            return Factor.of_bands(name, _by_five(name, numbers), closed=True, blanks=blanks)
        if few and not self.rounded:
            return Factor.of_bands(
                name, zip(numbers, numbers, strict=True), closed=True, blanks=blanks
            )
        inner = _round_edges(numbers, known["rows"].to_numpy(), self.rounded * 10.0**-_DIGITS)
        edges = [-math.inf, *inner, math.inf]
        return Factor.of_bands(name, pairwise(edges), closed=False, blanks=blanks)


def _by_five(name: str, numbers: Floats) -> list[tuple[float, float]]:
    """Policy years go from 1 to 5, and ages and calendar years from 0 to 4."""
    first = int(name == "duration")
    lows = np.unique((numbers - first) // STEP) * STEP + first
    return [(low, low + STEP - 1) for low in lows]


def _round_edges(numbers: Floats, rows: Floats, slack: float) -> list[float]:
    """`slack` is the share by which the numbers may have been rounded down."""
    reached = np.cumsum(rows) / rows.sum()
    edges = set()
    for share in _EDGES_AT:
        low, high = numbers[np.searchsorted(reached, [share - _LEEWAY, share + _LEEWAY])]
        edges.add(_roundest(low, high + abs(high) * slack))
    # Two edges with no row between them would make an empty band.
    by_rows_below = {int(np.searchsorted(numbers, edge)): edge for edge in sorted(edges)}
    return [edge for below, edge in by_rows_below.items() if below]


def _roundest(low: float, high: float) -> float:
    if low <= 0 <= high:
        return 0.0
    largest = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(largest, largest - 2 * _DIGITS, -1):
        for step in (10.0**power, 10.0**power / 2):
            edge = round(math.ceil(low / step) * step, 1 - power)
            if low <= edge <= high:
                return float(edge)
    return float(high)
