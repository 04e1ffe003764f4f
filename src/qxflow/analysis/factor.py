"""A factor: the values into which a column is sorted, and the number that each row gets."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.disclosure import RARE
from qxflow.core.errors import InputError

BLANK = "(blank)"
MOST_VALUES = 100


class Value(NamedTuple):
    """A text, or the numbers from `low` to `high`, which are infinite for an open band."""

    label: str
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Factor:
    """Its bands come first, in their order, and then its texts.

    `closed` says that a band includes its `high`, as those of whole numbers do. `about` is the
    column that a derived factor bands.
    """

    name: str
    values: tuple[Value, ...]
    closed: bool = True
    about: str | None = None

    @classmethod
    def of_texts(
        cls, name: str, texts: Iterable[str | None], first: Sequence[str] = ()
    ) -> "Factor":
        """Those of the texts that are among `first` keep that order."""
        found = {BLANK if text is None else text for text in texts}
        labels = [*filter(found.__contains__, first), *sorted(found - {*first}, key=_reading_order)]
        if len(labels) > MOST_VALUES:
            raise InputError(
                f"'{name}' has {len(labels):,} values, and a factor may have {MOST_VALUES}.",
                "Group them: in a study, with a `map` under [derived].",
            )
        return cls(name, tuple(map(Value, labels)))

    @classmethod
    def of_bands(
        cls, name: str, bounds: Iterable[tuple[float, float]], *, closed: bool, blanks: bool = False
    ) -> "Factor":
        bands = [band(low, high) for low, high in bounds]
        return cls(name, (*bands, *[Value(BLANK)] * blanks), closed)

    @property
    def labels(self) -> list[str]:
        return [value.label for value in self.values]

    @property
    def bands(self) -> int:
        return sum(value.low is not None for value in self.values)

    def __len__(self) -> int:
        return len(self.values)

    def codes(self, column: pl.Series) -> Integers:
        """The place of each row's value among the factor's."""
        if not self.bands or not holds_numbers(column.dtype):
            texts = column.cast(pl.String).fill_null(BLANK).cast(pl.Enum(self.labels))
            return texts.to_physical().to_numpy().astype(np.int64)
        numbers = as_numbers(column).to_numpy()
        lows = np.array([value.low for value in self.values[1 : self.bands]], dtype=np.float64)
        return np.where(np.isnan(numbers), self.bands, np.searchsorted(lows, numbers, "right"))

    def joined(self, places: Sequence[int]) -> Value:
        """Some values taken as one: a wider band if they are all bands, and else the pool."""
        first, last = self.values[min(places)], self.values[max(places)]
        if len(places) == 1:
            return first
        if first.low is None or last.high is None:
            return Value(RARE)
        return band(first.low, last.high)


def band(low: float, high: float) -> Value:
    """Its label is the same in every language."""
    first, last = (np.format_float_positional(bound + 0.0, trim="-") for bound in (low, high))
    if low == high:
        label = first
    elif np.isinf(high):
        label = "any" if np.isinf(low) else f"{first}+"
    elif np.isinf(low):
        label = f"<{last}"
    else:
        label = f"{first}-{last}" if low >= 0 else f"{first}..{last}"
    return Value(label, float(low), float(high))


def as_numbers(column: pl.Series) -> pl.Series:
    """A date stands for its year, and what is not finite for a blank."""
    dated = column.dtype in (pl.Date, pl.Datetime)
    numbers = (column.dt.year() if dated else column).cast(pl.Float64)
    return numbers.set(~numbers.is_finite().fill_null(True), None)


def holds_numbers(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype in (pl.Date, pl.Datetime)


def _reading_order(label: str) -> tuple[bool, list[tuple[int, str]], str]:
    """ "Class 2" comes before "class 10", and what is no real value comes last."""
    parts = re.findall(r"([0-9]+)|([^0-9]+)", label.casefold())
    words = [
        (len(digits.lstrip("0")), digits.lstrip("0")) if digits else (2**31, text)
        for digits, text in parts
    ]
    return label in (BLANK, RARE), words, label
