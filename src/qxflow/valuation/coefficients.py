"""A scheme's tables of coefficients, by one number or by bands of it with both ends included."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError, suggestion
from qxflow.valuation.rows import Rows
from qxflow.valuation.small_tables import describe, read_rows

# What each of a scheme's tables is by: the names that its first column may have.
KEYS = {
    "purchase_coefficients": ("age",),
    "retirement_coefficients": ("age",),
    "reversion_coefficients": ("gap",),
    "guarantee_coefficients": ("guaranteed_years", "years"),
    "early_death_coefficients": ("beneficiary_age", "age"),
}
_SIDES = ("holder_older", "holder_younger")
_LARGEST = 10


@dataclass(frozen=True)
class Coefficients:
    """`rate` restricts a row to one rate of reversion; it is NaN for any."""

    first: Floats
    last: Floats
    rate: Floats
    coefficient: Floats

    @classmethod
    def read(cls, source: Rows, table: str, scheme: str | None) -> "Coefficients":
        return cls.of(coefficient_rows(source, table, scheme), table, describe(source, table))

    @classmethod
    def of(cls, rows: pl.DataFrame, table: str, where: str) -> "Coefficients":
        first, last = _bounds(rows, KEYS[table], where)
        if "side" in rows.columns:
            first, last = _signed(rows["side"], first, last, where)
        rate = rows.get_column("reversion_rate", default=pl.Series([None] * len(rows)))
        result = cls(first, last, rate.cast(pl.Float64).to_numpy(), rows["coefficient"].to_numpy())
        result._check(where)
        return result

    def at(self, keys: ArrayLike, rates: ArrayLike = np.nan) -> Floats:
        """NaN where no row applies."""
        keys, rates = np.asarray(keys), np.asarray(rates)
        found = np.full(keys.shape, np.nan)
        for first, last, rate, coefficient in zip(*vars(self).values(), strict=True):
            same_rate = np.isnan(rate) or np.abs(rates - rate) < 1e-6
            found[(keys >= first) & (keys <= last) & same_rate] = coefficient
        return found

    def _check(self, where: str) -> None:
        wrong = ~((self.coefficient > 0) & (self.coefficient < _LARGEST)) | (self.rate > 1)
        if wrong.any() or (self.first > self.last).any():
            raise InputError(
                f"{where} has a blank or impossible coefficient, rate or band.",
                "Write coefficients and rates as fractions, such as 0.85, and bands lowest first.",
            )
        meet = (self.first[:, None] <= self.last) & (self.last[:, None] >= self.first)
        meet &= ~(np.abs(self.rate[:, None] - self.rate) > 1e-6)
        clash = np.argwhere(meet & (self.coefficient[:, None] != self.coefficient))
        if len(clash):
            raise InputError(
                f"{where} gives two coefficients for {self.first[clash[0]].max():g}.",
                "Keep one row for each value: a band includes both its ends.",
            )


def coefficient_rows(source: Rows, table: str, scheme: str | None) -> pl.DataFrame:
    """The rows of this scheme, in a table that may hold several."""
    keys = [f"{key}{end}" for key in KEYS[table] for end in ("", "_from", "_to")]
    rows = read_rows(
        source, table, ["coefficient"], numbers=[*keys, "reversion_rate"], texts=["scheme", "side"]
    )
    if "scheme" not in rows.columns:
        return rows
    schemes = rows["scheme"].drop_nulls().unique(maintain_order=True).to_list()
    if scheme is None and len(schemes) > 1:
        raise InputError(
            f"{describe(source, table)} holds several schemes: {', '.join(schemes)}.",
            "Choose one with the scheme's `name`.",
        )
    if scheme is not None and schemes and scheme not in schemes:
        raise InputError(
            f"{describe(source, table)} has no row for '{scheme}'.", suggestion(scheme, schemes)
        )
    chosen = pl.col("scheme").is_null() | pl.col("scheme").is_in([scheme] if scheme else schemes)
    return rows.filter(chosen).drop("scheme")


def _bounds(rows: pl.DataFrame, keys: tuple[str, ...], where: str) -> tuple[Floats, Floats]:
    for key in keys:
        if key in rows.columns and not rows[key].has_nulls():
            return rows[key].to_numpy(), rows[key].to_numpy()
        if {f"{key}_from", f"{key}_to"} <= set(rows.columns):
            first, last = rows[f"{key}_from"], rows[f"{key}_to"]
            return first.fill_null(-np.inf).to_numpy(), last.fill_null(np.inf).to_numpy()
    raise InputError(
        f"{where} does not say which {keys[0]} each coefficient is for.",
        f"Fill a column '{keys[0]}', or give bands as '{keys[0]}_from' and '{keys[0]}_to'.",
    )


def _signed(sides: pl.Series, first: Floats, last: Floats, where: str) -> tuple[Floats, Floats]:
    """Gaps as the holder's age less the spouse's."""
    names = sides.fill_null("").str.to_lowercase().str.replace_all(" ", "_")
    if unknown := [side for side in names if side not in _SIDES]:
        raise InputError(f"{where} has the side '{unknown[0]}'.", suggestion(unknown[0], _SIDES))
    younger, first = (names == _SIDES[1]).to_numpy(), np.maximum(first, 0)
    return np.where(younger, -last, first), np.where(younger, -first, last)
