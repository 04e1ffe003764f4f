"""A column that is no field holds numbers, dates or text, as all its values show."""

from dataclasses import dataclass

import polars as pl

from qxflow.reading.dates import DateColumn, DateSpelling
from qxflow.reading.fields import Kind
from qxflow.reading.numbers import Decimal, NumberColumn, is_blank

# Zeros that lead a number mark a code, such as that of a region.
_CODE = r"^0\d"
_SAMPLE = 1_000


@dataclass(frozen=True)
class Reading:
    holds: Kind = "text"
    decimal: Decimal | None = None
    dates: DateSpelling | None = None

    def read(self, text: pl.Series) -> pl.Series:
        if self.holds == "text":
            return text
        values = text.drop_nulls().unique()
        if self.dates:
            typed = DateColumn().read(values, self.dates)["date"]
        else:
            typed = NumberColumn().read(values, self.decimal)
        return text.replace_strict(values, typed, default=None, return_dtype=typed.dtype)


def reading_of(values: pl.Series) -> Reading:
    """From the distinct values of a column."""
    values = values.filter(~is_blank(values))
    if values.is_empty() or not values.str.contains(r"\d").all():
        return Reading()
    if values.len() > _SAMPLE and reading_of(values.head(_SAMPLE)).holds == "text":
        return Reading()
    numbers, dates = NumberColumn(), DateColumn()
    if not numbers.read(values, None).has_nulls():
        # Without other evidence, the comma in 100,000 separates thousands.
        decimal = numbers.decimal or "."
        return Reading() if values.str.contains(_CODE).any() else Reading("number", decimal)
    dates.read(values, DateSpelling())
    spelling = DateSpelling(dates.order or "day_first")
    read = dates.read(values, spelling)
    doubtful = read["short"].any() or (dates.depends_on_order and dates.order is None)
    if doubtful or (read["date"].is_null() & ~read["blank"]).any():
        return Reading()
    return Reading("date", dates=spelling)
