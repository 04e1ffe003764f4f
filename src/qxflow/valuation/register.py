"""From rows of covers to the contracts to value, by what the study and the other rows say."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_columns import columns_of, decoded, product_reader
from qxflow.valuation.contract_terms import still_guaranteed
from qxflow.valuation.couples import Pairs, may_live
from qxflow.valuation.record_columns import CAUSE, COUPLE, DIED_ON, ISSUED_ON, UNSEEN, column_of
from qxflow.valuation.settings import JointLives, Valuation

# The reserve of some contracts of a segment.
Reserve = Callable[[Segment, pl.DataFrame], float]

_PRODUCT, _PLACE = "record_product", "record_place"
_STARTS = ("first_payment_date", "start_age")


@dataclass(frozen=True)
class Register:
    """What the whole portfolio gives, so that no default stands in for what one row leaves blank.

    `started` and `entered` are the products of which some contract has a start, and an entry date.
    If the codes of products are `foreign`, they play no part.
    """

    valuation: Valuation
    date: dt.date
    segments: tuple[str, ...]
    foreign: bool = False
    names_products: bool = False
    started: tuple[int, ...] = ()
    entered: tuple[int, ...] = ()

    @classmethod
    def survey(
        cls,
        rows: pl.LazyFrame,
        valuation: Valuation,
        date: dt.date,
        segments: Iterable[str],
        *,
        foreign: bool = False,
    ) -> "Register":
        names = rows.collect_schema().names()
        kinds = (
            rows.select(
                product=pl.col("product").cast(pl.String) if "product" in names else None,
                started=_gives(names, *_STARTS),
                entered=_gives(names, "entry_date", ISSUED_ON),
            )
            .unique()
            .collect()
        )
        blank = cls(valuation, date, tuple(segments), foreign)
        named = blank._named_products(kinds)
        products = _or_default(named, valuation)
        started, entered = (
            tuple(np.unique(products[kinds[name].to_numpy()]).tolist())
            for name in ("started", "entered")
        )
        return replace(
            blank, names_products=not np.isnan(named).all(), started=started, entered=entered
        )

    def contracts(self, rows: pl.DataFrame, unstated: JointLives = "each_life") -> pl.DataFrame:
        """One row a contract. `unstated` stands for a missing `lives`, where two rows are alike."""
        if column_of(rows, COUPLE, pl.String).count():
            rows = self._joined(rows.with_row_index(_PLACE), unstated).drop(_PLACE)
        rows = rows.with_columns(pl.Series(CAUSE, self._causes(rows)))
        if (unsure := may_live(rows)).any():
            rows = rows.with_columns(pl.when(~unsure).then(DIED_ON).alias(DIED_ON))
        dead = column_of(rows, DIED_ON, pl.Date).is_not_null().to_numpy()
        if not dead.any():
            return rows
        kept, deceased = ~dead, rows.filter(dead)
        columns = columns_of(self._readable(deceased), self.valuation, self.date)
        products = list(self.valuation.catalogue.values())
        kept[dead] = still_guaranteed(
            columns, len(deceased), products, self.valuation.default_place
        )
        return rows.filter(kept)

    def by_segment(
        self, rows: pl.DataFrame, unstated: JointLives = "each_life"
    ) -> Iterator[tuple[Segment, pl.DataFrame]]:
        rows = self.contracts(rows, unstated)
        if self.segments:
            parts = rows.partition_by(*self.segments, as_dict=True)
        else:
            parts = {(): rows} if len(rows) else {}
        for values in sorted(parts):
            yield Segment(self.segments, values), self._readable(parts.pop(values))

    def findings(
        self, partitions: Iterable[pl.DataFrame], reserve: Reserve, whole: float
    ) -> Iterator[Finding]:
        """On the policies of two lives. `whole` is the reserve of the portfolio."""
        counts: Counter[str] = Counter()
        readings: dict[JointLives, float] = {"each_life": 0, "first_death": 0, "last_survivor": 0}
        for rows in partitions:
            if not column_of(rows, COUPLE, pl.String).count():
                continue
            pairs = self._pairs(rows)
            pairs = pairs.take(~pairs.successive)
            lives, (died, other_died) = self._lives(pairs), pairs.dates(DIED_ON)
            once, living = lives.is_in(["first_death", "last_survivor"]), died.is_null()
            ended = living & other_died.is_not_null() & (lives == "first_death")
            doubtful = pairs.take(lives.is_null() & pairs.alike)
            counts["once"] += int((once & living & ~ended).sum())
            counts["ended"] += int(ended.sum())
            counts["unequal"] += int((once & living & ~ended & ~pairs.same_size).sum())
            counts["doubtful"] += int((lives.is_null() & pairs.alike & living).sum())
            both = pl.concat([doubtful.first, doubtful.second])
            for reading in readings if len(both) else ():
                readings[reading] += sum(reserve(*part) for part in self.by_segment(both, reading))
        gap = max(abs(value - readings["each_life"]) for value in readings.values())
        return _on_couples(counts, gap / max(abs(whole), gap) if gap else 0)

    def _readable(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.drop("product") if self.foreign else rows

    def _named_products(self, rows: pl.DataFrame) -> Floats:
        """Places in the catalogue; NaN for a blank."""
        if self.foreign:
            return np.full(len(rows), np.nan)
        return decoded(column_of(rows, "product", pl.String), product_reader(self.valuation))

    def _causes(self, rows: pl.DataFrame) -> Integers:
        """Why each row cannot be valued, where that does not follow from its own terms."""

        def among(products: Iterable[int]) -> Booleans:
            return np.isin(product, [number for number in products if number in undated])

        named = self._named_products(rows)
        product = _or_default(named, self.valuation)
        undated = [
            number
            for number, terms in enumerate(self.valuation.catalogue.values())
            if terms.declaration.uses("start_age")
            and (terms.deferred, terms.start_age) == (None, None)
        ]
        started, deferred, entered = (
            rows.with_columns(given=_gives(rows.columns, *names))["given"].to_numpy()
            for names in (_STARTS, ["deferred"], ["entry_date", ISSUED_ON])
        )
        faults = {
            Cause.LAST_SEEN_EARLIER: column_of(rows, UNSEEN, pl.Boolean)
            .fill_null(False)
            .to_numpy(),
            Cause.UNKNOWN_SURVIVOR: may_live(rows).to_numpy(),
            Cause.MISSING_PRODUCT: np.isnan(named)
            & (self.names_products and self.valuation.product is None),
            Cause.MISSING_START: ~(started | deferred)
            & (among(self.started) | (among(self.entered) & ~entered)),
        }
        return np.select(list(faults.values()), list(faults), Cause.NONE)

    def _pairs(self, rows: pl.DataFrame) -> Pairs:
        """A second life's row may leave blank the only product of its policy."""
        rows = rows.filter(pl.col(COUPLE).is_not_null())
        named = pl.Series(_PRODUCT, self._named_products(rows), nan_to_null=True)
        product = pl.col(_PRODUCT)
        only = pl.when(product.min() == product.max()).then(product.min()).over(COUPLE)
        filled = pl.coalesce(product, only, self.valuation.default_place).cast(pl.Int64)
        return Pairs.among(rows.with_columns(named).with_columns(filled), _PRODUCT)

    def _lives(self, pairs: Pairs) -> pl.Series:
        stated = dict(enumerate(terms.lives for terms in self.valuation.catalogue.values()))
        return pairs.first[_PRODUCT].replace_strict(stated, default=None, return_dtype=pl.String)

    def _joined(self, rows: pl.DataFrame, unstated: JointLives) -> pl.DataFrame:
        pairs = self._pairs(rows)
        presumed = pl.when(pairs.alike).then(pl.lit(unstated)).otherwise(pl.lit("each_life"))
        lives = pl.select(pl.coalesce(self._lives(pairs), presumed)).to_series()
        once = (lives != "each_life") & ~pairs.successive
        single = pairs.take(once)
        # What a death leaves to pay is on the row of the life that receives it, if there is one.
        gone = [single.first, single.second, pairs.take(pairs.successive).second]
        rest = rows.filter(~pl.col(_PLACE).is_in(pl.concat(gone)[_PLACE].implode()))
        if not len(single):
            return rest
        joined = single.joined(lives.filter(once) == "last_survivor", self.segments).drop(_PRODUCT)
        return pl.concat([rest, joined], how="diagonal_relaxed").sort(_PLACE)


def _gives(columns: Iterable[str], *names: str) -> pl.Expr:
    given = (pl.col(name).is_not_null() for name in names if name in columns)
    return pl.any_horizontal(pl.lit(False), *given)


def _or_default(named: Floats, valuation: Valuation) -> Integers:
    return np.nan_to_num(named, nan=valuation.default_place).astype(np.int64)


def _on_couples(counts: Counter[str], effect: float) -> Iterator[Finding]:
    if counts["doubtful"] or effect:
        text = Message(
            "Covers in force whose two lives have rows alike, as if they were one contract: "
            "{count:,}. The study does not say on which death they end, so each row is taken for "
            "a contract.",
            count=counts["doubtful"],
        )
        yield Finding("joint_lives_unstated", text, effect=Effect(reserve=effect))
    if counts["once"] or counts["ended"]:
        text = Message(
            "Covers on two lives that count as one contract each: {once:,}. Those that a first "
            "death has ended, though the other life's row is open: {ended:,}.",
            once=counts["once"],
            ended=counts["ended"],
        )
        yield Finding("joint_lives_valued_once", text)
    if counts["unequal"]:
        text = Message(
            "Covers on two lives whose rows give different amounts, and that are valued for the "
            "larger: {count:,}.",
            count=counts["unequal"],
        )
        yield Finding("joint_amounts_differ", text)
