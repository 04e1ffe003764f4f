"""Days, exits and expected exits of some spells, added up by the values of some factors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.analysis.cell_keys import CellKeys
from qxflow.analysis.cube import BY_TIMING, lives_columns, summed
from qxflow.analysis.exact_sums import ExactSums, Grains, Terms
from qxflow.analysis.expectation import NO_RATES, Expectation, ExpectedExits
from qxflow.analysis.factor import Factor
from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.segments import Segment
from qxflow.exposure.ages import Days
from qxflow.exposure.pieces import Cut, Pieces, pieces
from qxflow.exposure.tally import segment_keys


@dataclass(frozen=True, eq=False)
class PieceSums:
    """How one decrement's spells are added up.

    A spell has its segment's keys, the `code` of every factor that is not `timed`, and `exits`:
    the part of an exit by which it ends.
    """

    factors: dict[str, Factor]
    timed: tuple[str, ...]
    segments: tuple[str, ...]
    expectations: dict[Segment, Expectation]
    cuts: tuple[Cut, ...]
    grains: Grains

    def by(self, spells: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
        """The measures by some of the factors."""
        keys, sums = self._opened(spells, names)
        for expectation, part in self._by_segment(spells, keys):
            for _, key, terms in self._terms(part, expectation, keys):
                sums.add(key, terms)
            self._add_exits(sums, part, expectation, keys)
        return summed([keys.decoded(sums.frame())], names)

    def with_lives(
        self, spells: pl.DataFrame, *, several: bool
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The measures and the columns of lives, by all the factors.

        If lives have `several` spells, it also lists each `life` with the cells that it enters.
        """
        keys, sums = self._opened(spells, list(self.factors))
        visits = [pl.DataFrame(schema={"key": pl.Int64, "life": spells["life"].dtype})]
        spells = spells.with_columns(share=1 / pl.len().over("life") if several else 1.0)
        for expectation, part in self._by_segment(spells, keys):
            lives, shares = part["life"].to_numpy(), part["share"].to_numpy()
            before = np.full(len(part), -1)
            for row, key, terms in self._terms(part, expectation, keys):
                flags = keys.flags(key, before.take(row))
                before[row] = key
                sums.add(key + flags, terms | {"share": shares.take(row)})
                if several:
                    visits.append(
                        pl.DataFrame({"key": key[flags > 0], "life": lives[row[flags > 0]]})
                    )
            self._add_exits(sums, part, expectation, keys)
        entering = {
            column: pl.col("key") & keys.first + sum(1 << self.timed.index(n) for n in names) > 0
            for column, names in lives_columns(self.timed).items()
        }
        counted = {column: pl.col("share") * counts for column, counts in entering.items()}
        cells = keys.decoded(sums.frame().with_columns(**counted).drop("share"))
        return summed([cells], list(self.factors)), keys.decoded(pl.concat(visits))

    def _opened(self, spells: pl.DataFrame, names: Sequence[str]) -> tuple[CellKeys, ExactSums]:
        timed = [self.factors[name] for name in self.timed if name in names]
        keys = CellKeys(spells, [name for name in names if name not in self.timed], timed)
        return keys, ExactSums(keys.count, self.grains)

    def _by_segment(
        self, spells: pl.DataFrame, keys: CellKeys
    ) -> Iterator[tuple[Expectation, pl.DataFrame]]:
        by, spells = (
            segment_keys(self.segments),
            spells.drop("^code:.*$").with_columns(key=keys.of_spells),
        )
        parts = spells.partition_by(by, as_dict=True, include_key=False) if by else {(): spells}
        for values, part in parts.items():
            yield self.expectations.get(Segment(self.segments, values), NO_RATES), part

    def _rated(
        self, spells: pl.DataFrame, expectation: Expectation, keys: CellKeys
    ) -> Iterator[tuple[Pieces, Integers, Floats]]:
        of_spells = spells["key"].to_numpy()
        issue_ages = spells["issue_age"].to_numpy() if "duration" in self.cuts else None
        for piece in pieces(spells, self.cuts):
            yield piece, keys.of(piece, of_spells), expectation.rates(piece, issue_ages)

    def _terms(
        self, spells: pl.DataFrame, expectation: Expectation, keys: CellKeys
    ) -> Iterator[tuple[Integers, Integers, Terms]]:
        """For each batch of pieces: their spells' rows, their keys, and what their days add."""
        amounts = spells["amount"].to_numpy()
        for piece, key, rates in self._rated(spells, expectation, keys):
            terms: Terms = {"days": piece.days}
            if (unrated := ~np.isfinite(rates)).any():
                rates[unrated] = 0.0
                terms["days_left_out"] = piece.days * unrated
            if "duration" in self.cuts:
                terms["exposure"] = years = piece.days / piece.year_days
            else:
                years = piece.days / DAYS_A_YEAR
            if to_come := _timed(expectation):
                before, after = (to_come(piece, piece.days_left + n) for n in (piece.days, 0))
                terms[BY_TIMING] = before - after
            yield piece.row, key, terms | self._weighted("expected", years * rates, amounts, piece)

    def _add_exits(
        self, sums: ExactSums, spells: pl.DataFrame, expectation: Expectation, keys: CellKeys
    ) -> None:
        """What happens on the last days: the exits, and the rest of their policy years."""
        leaving = spells.filter(pl.col("exits") > 0).with_columns(start="end")
        exits, amounts = leaving["exits"].to_numpy(), leaving["amount"].to_numpy()
        for piece, key, rates in self._rated(leaving, expectation, keys):
            rated, count = np.isfinite(rates), exits.take(piece.row)
            terms = self._weighted("actual", count * rated, amounts, piece)
            terms["left_out"] = count * ~rated
            if "duration" in self.cuts:
                terms["rest_of_year"] = rest = count * piece.days_left / piece.year_days
                if expectation.initial:
                    terms |= self._weighted(
                        "expected", rest * np.where(rated, rates, 0), amounts, piece
                    )
            if to_come := _timed(expectation):
                terms[BY_TIMING] = count * to_come(piece, piece.days_left)
            sums.add(key, terms)

    def _weighted(self, name: str, counts: Floats, amounts: Floats, piece: Pieces) -> Terms:
        terms: Terms = {name: counts}
        if self.grains.amount:
            amount = amounts.take(piece.row)
            terms[f"{name}_amount"] = weighted = counts * amount
            if name == "expected":
                terms["expected_amount_squared"] = weighted * amount
        return terms


def _timed(expectation: Expectation) -> Callable[[Pieces, Days], Floats] | None:
    if isinstance(expectation, ExpectedExits) and expectation.timing is not None:
        return expectation.to_come
    return None
