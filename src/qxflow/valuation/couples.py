"""Policies on two lives: the two rows of each cover become one contract, or stay two."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from qxflow.core.segments import Segment
from qxflow.reading.fields import CONTRACT_TERMS
from qxflow.valuation.contract_arrays import Status
from qxflow.valuation.record_columns import (
    COUPLE,
    DIED_ON,
    ISSUE_AGE,
    ISSUED_ON,
    MAY_LIVE,
    PLANNED_END,
    ROW,
    SECOND_BIRTH,
    SECOND_ISSUE_AGE,
    SECOND_LIFE,
    SECOND_ROW,
    SECOND_SEGMENT,
    STATUS,
    column_of,
)

_SIZES = ("amount", "points", "premium")


@dataclass(frozen=True)
class Pairs:
    """Row by row, the two lives of each cover. The `first` is alive if either is."""

    first: pl.DataFrame
    second: pl.DataFrame

    @classmethod
    def among(cls, rows: pl.DataFrame, product: str) -> "Pairs":
        """`product` is a column that is equal for the rows of one cover."""
        keys = pl.DataFrame(
            {
                "couple": rows[COUPLE],
                "product": rows[product],
                "life": rows["life"],
                "born": rows["birth_date"],
                "dead": column_of(rows, DIED_ON, pl.Date).is_not_null(),
                "amount": _size(rows, "amount"),
                "issued": column_of(rows, ISSUED_ON, pl.Date),
            }
        )
        cover = ("couple", "product")
        places = (
            keys.with_row_index("row")
            .sort("dead", -pl.col("amount"), "issued", "born", "life", "row")
            .with_columns(nth=pl.int_range(pl.len()).over(*cover, "life", "born"))
            .group_by(*cover, "nth", maintain_order=True)
            .agg(
                first=pl.first("row"),
                second=pl.col("row").head(2).last(),
                # A third row is that of a dead life, whose place another has taken.
                paired=(pl.len() >= 2) & ((~pl.col("dead")).sum() <= 2),
            )
            .filter("paired")
        )
        return cls(rows[places["first"]], rows[places["second"]])

    def __len__(self) -> int:
        return len(self.first)

    def take(self, which: pl.Series) -> "Pairs":
        return Pairs(self.first.filter(which), self.second.filter(which))

    def dates(self, name: str) -> tuple[pl.Series, pl.Series]:
        return column_of(self.first, name, pl.Date), column_of(self.second, name, pl.Date)

    @cached_property
    def successive(self) -> pl.Series:
        """The first row began on the other's death, as a widow's pension does."""
        (issued, _), (_, died) = self.dates(ISSUED_ON), self.dates(DIED_ON)
        return (issued >= died).fill_null(False)

    @cached_property
    def same_size(self) -> pl.Series:
        """An extract may give the amount on one of the rows only."""
        same = pl.repeat(True, len(self), eager=True)
        for name in ("amount", "points"):
            one, other = _size(self.first, name), _size(self.second, name)
            same &= (one == other) | (one == 0) | (other == 0)
        return same

    @cached_property
    def alike(self) -> pl.Series:
        """The rows look like one contract."""
        alike = self.same_size
        for name in (ISSUED_ON, "maturity_date", "first_payment_date"):
            one, other = self.dates(name)
            alike = alike & (one == other).fill_null(True)
        return alike

    def joined(self, until_last_death: pl.Series, segments: Sequence[str]) -> pl.DataFrame:
        """One contract for each pair. A term that one row leaves blank comes from the other."""
        first, second = self.first, self.second

        def both(name: str) -> list[pl.Series]:
            return [first[name].alias("first"), second[name].alias("second")]

        terms = {
            name: pl.max_horizontal(both(name)) if name in _SIZES else pl.coalesce(both(name))
            for name in (*CONTRACT_TERMS, PLANNED_END, "quarantined")
            if name in first.columns and name not in (*segments, ISSUE_AGE)
        }
        died, other_died = (pl.lit(dates) for dates in self.dates(DIED_ON))
        last_death = pl.when(died.is_not_null()).then(pl.max_horizontal(died, other_died))
        to_last = pl.lit(until_last_death)
        status = pl.when(to_last).then(Status.EITHER_LIFE.value).otherwise(Status.BOTH_LIVES.value)
        unsure, other_unsure = (pl.lit(may_live(rows)) for rows in (first, second))
        record = {
            ISSUED_ON: pl.min_horizontal(map(pl.lit, self.dates(ISSUED_ON))),
            DIED_ON: pl.when(to_last)
            .then(last_death)
            .otherwise(pl.min_horizontal(died, other_died)),
            MAY_LIVE: pl.when(to_last)
            .then(unsure | other_unsure)
            .otherwise(died.is_null() & other_unsure),
            STATUS: pl.when(other_died.is_null()).then(status),
            SECOND_ROW: pl.lit(column_of(second, ROW, pl.UInt32)),
            SECOND_LIFE: pl.lit(second["life"]),
            SECOND_BIRTH: pl.lit(second["birth_date"]),
            SECOND_ISSUE_AGE: pl.lit(column_of(second, ISSUE_AGE, pl.Float64)),
        }
        if segments:
            record[SECOND_SEGMENT] = pl.lit(second.select(segments).to_struct())
        return first.with_columns(**terms, **record)


def partners_of(rows: pl.DataFrame) -> list[Segment]:
    """The segments of the second lives, whose tables follow a segment's usual ones in order."""
    if SECOND_SEGMENT not in rows.columns:
        return []
    found = rows[SECOND_SEGMENT].drop_nulls().unique().sort()
    return [Segment(tuple(values), tuple(values.values())) for values in found]


def may_live(rows: pl.DataFrame) -> pl.Series:
    """Whether each row is ended only by a death that may have been another life's."""
    return column_of(rows, MAY_LIVE, pl.Boolean).fill_null(False)


def _size(rows: pl.DataFrame, name: str) -> pl.Series:
    return column_of(rows, name, pl.Float64).fill_nan(None).fill_null(0)
