"""Cells trimmed, and the rows that are not data left out and counted."""

from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from qxflow.reading.raw import DATE_LIKE, MALFORMED, ROW, RawTable, cell, header_only

_TOTAL = r"(?i)^\W*((grand|sub|sous)\W?)?(totals?|totaux|sum|somme|ensemble)\b"
_SPACES = " \t\r\n\xa0\u202f\u2007\u2009\u200b\u200e\u200f\u3000\x00"
_SKIPPED = "skipped"


def data_rows(
    table: RawTable, keys: Sequence[int], skipped: Counter[str]
) -> Iterator[pl.DataFrame]:
    """The table's batches, blanks being null. `skipped` counts the other rows, by their sort.

    A data row has a figure in each of the `keys` columns; only a row without can be a total or
    a note, so that the staff of a company named Total stay in. Without keys, only the last row
    can be a total.
    """
    skipped["title"] = len(table.title)
    found = 0
    for raw in table.batches():
        batch = _trimmed(raw)
        figures = [_text(key).str.contains(r"^\P{L}*\d|\d\d$").fill_null(False) for key in keys]
        doubtful = batch.filter(~pl.all_horizontal(figures)) if keys else batch
        if doubtful.height:
            sorts = doubtful.select(ROW, _sort_of_row(table, keys).alias(_SKIPPED)).drop_nulls()
            skipped.update(dict(sorts[_SKIPPED].value_counts().rows()))
            batch = batch.filter(~pl.col(ROW).is_in(sorts[ROW].implode()))
        found += batch.height
        if batch.height:
            yield batch
    if not found:
        raise header_only(table.name)


def as_text(column: pl.Series) -> pl.Series:
    """A typed column as it would be written, a whole number without its `.0`."""
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def _trimmed(batch: pl.DataFrame) -> pl.DataFrame:
    batch = batch.with_columns(
        pl.col(pl.String).str.strip_chars(_SPACES), pl.col(pl.Float64).fill_nan(None)
    )
    text = pl.col(pl.String)
    # Exports keep leading zeros from Excel by writing ="007".
    if batch.select(pl.any_horizontal(False, text.str.starts_with('="').any())).item():
        batch = batch.with_columns(text.str.replace(r'^="(.*)"$', "$1"))
    return batch.with_columns(pl.when(text != "").then(text).name.keep())


def _text(position: int) -> pl.Expr:
    return pl.col(cell(position)).cast(pl.String)


def _sort_of_row(table: RawTable, keys: Sequence[int]) -> pl.Expr:
    """Null for a data row, however poor."""
    cells = [_text(position) for position in range(len(table.header))]
    first = pl.coalesce(cells)
    ruled = _line(cells).str.contains(r"^[-=_+`~\s]*$")
    header = _line(cells).str.replace_all(r"\s", "") == "".join(table.header).replace(" ", "")
    # A whole row written with another separator is neither a total nor a note.
    row_like = first.str.contains(rf"([,;|\t].*){{{min(10, max(2, len(cells) - 1))}}}")
    labelled = pl.any_horizontal(text.str.contains(_TOTAL) for text in [first, *map(_text, keys)])
    dated = pl.any_horizontal(
        (text.str.contains(DATE_LIKE) & ~text.str.contains(_TOTAL)).fill_null(False)
        for text in cells
    )
    last = pl.col(ROW) == pl.col(ROW).filter(~ruled).max()
    sentence = first.str.contains(r"^#|\p{L}{2}.*\s|\s.*\p{L}{2}") & (first == _line(cells))
    comment = pl.col(MALFORMED) & first.str.starts_with("# ") & ~dated
    units = (pl.col(ROW) == len(table.title) + 2) & ~_line(cells).str.contains(r"\d")
    return (
        pl.when(ruled)
        .then(pl.lit("empty"))
        .when(header)
        .then(pl.lit("header"))
        .when(labelled, ~dated, ~row_like, last | bool(keys))
        .then(pl.lit("total"))
        .when(sentence & ~row_like & (len(cells) > 1) | comment | units & bool(keys))
        .then(pl.lit("note"))
    )


def _line(cells: Sequence[pl.Expr]) -> pl.Expr:
    return pl.concat_str(cells, ignore_nulls=True)
