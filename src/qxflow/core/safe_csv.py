"""Frames as CSV files that a spreadsheet opens safely, and that read back exactly."""

import re

import polars as pl

_TYPES: dict[str, type[pl.DataType]] = {
    "text": pl.String,
    "integer": pl.Int64,
    "number": pl.Float64,
    "boolean": pl.Boolean,
    "date": pl.Date,
}
# What a spreadsheet would take for a formula. A value that already has apostrophes before the
# sign gets one more, so that taking one away always gives the value back.
_FORMULA = r"('*[=+\-@\t\r])"


def column_types(frame: pl.DataFrame) -> dict[str, str]:
    return {name: _type_name(dtype) for name, dtype in frame.schema.items()}


def to_csv(frame: pl.DataFrame) -> bytes:
    plain = frame.cast({name: _TYPES[kind] for name, kind in column_types(frame).items()})
    guarded = _in_text(plain.fill_nan(None), f"^{_FORMULA}", "'${1}")
    return guarded.rename(lambda name: re.sub(f"^{_FORMULA}", r"'\1", name)).write_csv().encode()


def from_csv(content: bytes, types: dict[str, str]) -> pl.DataFrame:
    texts = pl.read_csv(content, infer_schema=False)
    texts.columns = list(types)
    typed = pl.DataFrame(
        column == "true" if kind == "boolean" else _parsed(column, kind)
        for column, kind in zip(texts, types.values(), strict=True)
    )
    return _in_text(typed, f"^'{_FORMULA}", "${1}")


def _parsed(column: pl.Series, kind: str) -> pl.Series:
    return column.str.to_date("%Y-%m-%d") if kind == "date" else column.cast(_TYPES[kind])


def _in_text(frame: pl.DataFrame, pattern: str, replacement: str) -> pl.DataFrame:
    # Searching is much quicker than replacing, and few columns have anything to replace.
    found = (text for text in frame.select(pl.col(pl.String)) if text.str.contains(pattern).any())
    return frame.with_columns(text.str.replace(pattern, replacement) for text in found)


def _type_name(dtype: pl.DataType) -> str:
    if dtype.is_integer():
        return "integer"
    if dtype.is_numeric():
        return "number"
    if dtype == pl.Boolean:
        return "boolean"
    return "date" if dtype == pl.Date else "text"
