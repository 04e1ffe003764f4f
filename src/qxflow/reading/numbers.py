"""Numbers with a decimal point or comma, thousands separators, a currency or a percent sign."""

from collections import Counter
from typing import Literal

import polars as pl

from qxflow.core.errors import InputError

Decimal = Literal[".", ","]

# What programs write for "no value", in lower case.
NO_VALUE = ("na", "n/a", "#n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "\\n", "-", "–", ".")

_PLAIN = r"^-?[0-9]+([.,][0-9]+)?$"
_DOUBTFUL = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_WIDE_DIGITS = dict(zip("０１２３４５６７８９．，－", "0123456789.,-", strict=True))
_CURRENCY = r"(?i)\p{Sc}|\b(EUR|euros?|USD|GBP|CHF|CAD|MAD|TND|DZD|XOF|FCFA|DH|DT|DA)\b"


def is_blank(text: pl.Series) -> pl.Series:
    return text.str.to_lowercase().is_in(NO_VALUE).fill_null(True)


class NumberColumn:
    """Reads a column batch by batch, and keeps what it shows of its decimal mark.

    Only a number such as `1,234` depends on that mark: any other says what it is.
    """

    def __init__(self) -> None:
        self.shown: Counter[str] = Counter()
        self.doubtful: Counter[str] = Counter()

    @property
    def decimal(self) -> Decimal | None:
        """The mark, if the column shows one and hardly ever the other."""
        point, comma = self.shown["."], self.shown[","]
        return "." if point > 20 * comma else "," if comma > 20 * point else None

    def read(self, text: pl.Series, decimal: Decimal | None) -> pl.Series:
        """Null where there is no number. Without `decimal`, either mark of `1,234` is one."""
        plain = text.str.contains(_PLAIN).fill_null(True)
        if plain.all():
            return self._read_plain(text, decimal)
        others = (~plain).arg_true()
        bare, scale = _without_symbols(text.gather(others))
        numbers = self._read_plain(text.clone().scatter(others, None), decimal)
        return numbers.scatter(others, self._read_grouped(bare, decimal) / scale)

    def _read_plain(self, text: pl.Series, decimal: Decimal | None) -> pl.Series:
        doubtful = text.str.contains(_DOUBTFUL)
        marks = {mark: text.str.contains(mark, literal=True) for mark in ".,"}
        for mark, marked in marks.items():
            self.doubtful[mark] += int((marked & doubtful).sum())
            self.shown[mark] += int((marked & ~doubtful).sum())
        if decimal and doubtful.any():
            thousands = "," if decimal == "." else "."
            text = text.str.replace(thousands, "", literal=True).zip_with(doubtful, text)
        if marks[","].any():
            text = text.str.replace(",", ".", literal=True)
        return text.cast(pl.Float64, strict=False)

    def _read_grouped(self, text: pl.Series, decimal: Decimal | None) -> pl.Series:
        plain = text.str.contains(_PLAIN)
        numbers = self._read_plain(text.set(~plain, None), decimal)
        for mark, thousands in (".,", ",."):
            whole = rf"\d{{1,3}}(\{thousands}\d{{2,3}})*\{thousands}\d{{3}}"
            pattern = rf"^-?({whole}|\d*)(\{mark}\d*)?([eE][-+]?\d+)?$"
            fits = text.str.contains(pattern) & numbers.is_null()
            self.shown[mark] += int((fits & text.str.contains(r"[.,]")).sum())
            bare = text.str.replace_all(thousands, "", literal=True).str.replace(",", ".")
            numbers = bare.cast(pl.Float64, strict=False).zip_with(fits, numbers)
        return numbers.set(~numbers.is_finite().fill_null(True), None)


def parse_numbers(text: pl.Series, decimal: Decimal | None = None) -> pl.Series:
    """Floats, null for a blank or for what is no number: `is_blank` tells which.

    The mark in `1,234` is decimal unless `decimal` or the other numbers say otherwise.
    """
    text = text.cast(pl.String).str.strip_chars()
    column = NumberColumn()
    numbers = column.read(text, decimal)
    if decimal is None and column.decimal and column.doubtful.total():
        return column.read(text, column.decimal)
    return numbers


def require_numbers(text: pl.Series, file: str) -> pl.Series:
    """As `parse_numbers`, but a cell that is neither blank nor a number is an error."""
    numbers = parse_numbers(text)
    failed = numbers.is_null() & ~is_blank(text.cast(pl.String))
    if failed.any():
        raise InputError(
            f"{file}: column '{text.name}' has no number in data row {failed.arg_true()[0] + 1}.",
            "Correct the cell, or leave it blank.",
        )
    return numbers


def _without_symbols(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Digits, marks and sign alone, and what to divide them by."""
    scale = text.str.tail(1).replace_strict({"%": 100.0, "‰": 1000.0}, default=1.0)
    bare = (
        text.str.replace_many(_WIDE_DIGITS)
        .str.replace_all(rf"{_CURRENCY}|[%‰]$", "")
        .str.replace_all(r"[\s'’](\d{3})", "$1")
        .str.replace("−", "-", literal=True)
        .str.strip_chars()
        .str.strip_prefix("+")
        .str.replace(r"^\(\s*(.*?)\s*\)$|^(.*\d)-$|^-\s+(.*)$", "-$1$2$3")
    )
    return bare, scale
