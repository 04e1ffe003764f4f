"""One segment's published life tables, checked and laid out as years by ages."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.table import RADIX


@dataclass(frozen=True)
class Published:
    """`values` are years by ages, NaN where missing. A table without a year is a single row."""

    quantity: Literal["lx", "qx"]
    ages: Integers
    years: Integers | None
    values: Floats

    def cell(self, row: int, column: int) -> str:
        return f"age {self.ages[column]}{self.when(row)}"

    def when(self, row: int) -> str:
        return "" if self.years is None else f" in {self.years[row]}"

    def first_fault(self) -> tuple[str, str] | None:
        """The first impossible value: what is wrong, and where."""
        if self.quantity == "qx":
            faults = {"a probability outside 0 to 1": (self.values < 0) | (self.values > 1)}
        else:
            lowest = np.fmin.accumulate(self.values, axis=1)
            faults = {
                "negative survivors": self.values < 0,
                "rising survivors": self.values > lowest,
            }
        for fault, cells in faults.items():
            if cells.any():
                return fault, self.cell(*np.argwhere(cells)[0])
        return None


def published(frame: pl.DataFrame) -> Published:
    """From rows of `age`, perhaps `year`, and `lx` or `qx`."""
    for name in ("lx", "qx", "year"):
        column = pl.col(name).cast(pl.Float64).fill_nan(None) if name in frame else None
        frame = frame.with_columns(
            pl.lit(None, pl.Float64).alias(name) if column is None else column
        )
    frame = frame.filter(pl.col("lx").is_not_null() | pl.col("qx").is_not_null())
    if frame.is_empty():
        raise InputError(
            "The life table has neither `lx` nor `qx`.", "Map a column to one of them."
        )
    quantity = _quantity(frame)
    frame = frame.drop_nulls(quantity)
    ages, column_of = _whole(frame["age"])
    years, row_of = _whole(frame["year"]) if frame["year"].count() else (None, 0 * column_of)
    values = np.full((row_of.max() + 1, len(ages)), np.nan)
    values[row_of, column_of] = given = frame[quantity].to_numpy()
    table = Published(quantity, ages, years, values)
    if len(clash := np.flatnonzero(values[row_of, column_of] != given)):
        cell = table.cell(row_of[clash[0]], column_of[clash[0]])
        raise InputError(
            f"The life table has several values at {cell}.",
            "Map the `year`, or list the column that tells the tables apart under `segments`.",
        )
    if fault := table.first_fault():
        raise InputError(f"The life table has {fault[0]} at {fault[1]}.", "Correct that cell.")
    return table


def on_one_radix(table: Published) -> Published:
    """Survivors out of 100,000 at the youngest age that every year gives."""
    if table.quantity == "qx":
        return table
    common = np.flatnonzero((table.values > 0).all(axis=0))
    if not len(common):
        raise InputError(
            "No age has survivors in every year, so the radixes cannot be brought to one.",
            "Give one age for all years, or leave out the years that lack it.",
        )
    return replace(table, values=RADIX * (table.values / table.values[:, common[:1]]))


def _quantity(frame: pl.DataFrame) -> Literal["lx", "qx"]:
    """Where both are given, survivors say how wide the bands are, and rates are less rounded."""
    has_lx = not frame["lx"].has_nulls()
    has_qx = not frame.filter(pl.col("age") < pl.col("age").max().over("year"))["qx"].has_nulls()
    single_ages = (frame["age"].unique().sort().diff().drop_nulls() == 1).all()
    if has_qx and frame["qx"].count() and (single_ages or not has_lx):
        return "qx"
    if has_lx:
        return "lx"
    raise InputError("Some rows give only `lx`, and others only `qx`.", "Give the same in all.")


def _whole(column: pl.Series) -> tuple[Integers, Integers]:
    """The distinct values, and each row's place among them."""
    values = column.cast(pl.Float64).to_numpy()
    if not ((values >= 0) & (values == np.round(values))).all():
        raise InputError(
            f"A row of the life table has no whole `{column.name}`.", "Give one in every row."
        )
    return np.unique(values.astype(np.int64), return_inverse=True)
