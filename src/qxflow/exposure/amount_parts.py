"""Amounts as whole numbers of small parts, whose sums do not depend on their order."""

import polars as pl

from qxflow.core.errors import InputError

# Amounts are counted in this many parts of a unit, in 128-bit integers.
_PARTS = 2.0**24
_LARGEST_SQUARES = 1e27
# A life's share of a joint policy's death is so many parts of it, which floats add exactly too.
_SHARE_PARTS = 1024


def in_parts(spells: pl.DataFrame) -> pl.DataFrame:
    """With `amount` in parts, and `amount_squared` beside it."""
    amount = pl.col("amount").fill_null(0.0)
    if not spells.select((amount * amount).sum() < _LARGEST_SQUARES).item():
        raise InputError(
            "The amounts are too large to be sums of money.",
            "Check the column that is mapped to `amount`, or give it in thousands.",
        )
    return spells.with_columns(
        amount=(amount * _PARTS).round().cast(pl.Int128),
        amount_squared=(amount * amount * _PARTS).round().cast(pl.Int128),
    )


def share_of(amount: pl.Expr, share: pl.Expr) -> pl.Expr:
    return amount * (share * _SHARE_PARTS).cast(pl.Int128) // _SHARE_PARTS


def in_units(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.Float64) / _PARTS
