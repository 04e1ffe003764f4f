"""Coefficients and curves, from a file or from the study's own rows."""

from collections.abc import Sequence

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.reading.numbers import require_numbers
from qxflow.reading.small_tables import read_frame
from qxflow.reading.words import fold
from qxflow.valuation.rows import Rows


def describe(source: Rows, key: str) -> str:
    return source.written if isinstance(source, StudyPath) else f"`{key}`"


def read_rows(
    source: Rows,
    key: str,
    required: Sequence[str],
    *,
    numbers: Sequence[str] = (),
    texts: Sequence[str] = (),
) -> pl.DataFrame:
    """The required columns, as numbers, and whichever of the others are there."""
    where = describe(source, key)
    found = read_frame(source.file()) if isinstance(source, StudyPath) else _written(source)
    headers = {fold(header): header for header in found.columns}
    if found.is_empty():
        raise InputError(f"{where} has no rows.", "Fill it in, or leave it out of the study.")
    for name in required:
        if fold(name) not in headers:
            raise InputError(
                f"{where} has no column '{name}'.",
                f"Give that header to one of: {', '.join(found.columns)}.",
            )
    columns = {
        name: found[headers[fold(name)]]
        for name in (*texts, *numbers, *required)
        if fold(name) in headers
    }
    return pl.DataFrame(
        {
            name: column
            if name in texts or column.dtype.is_float()
            else require_numbers(column, where)
            for name, column in columns.items()
        }
    )


def _written(rows: Sequence[dict[str, float | str | None]]) -> pl.DataFrame:
    columns = []
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        numeric = any(isinstance(cell, float) for cell in cells)
        numeric &= not any(isinstance(cell, str) for cell in cells)
        columns.append(pl.Series(name, cells, pl.Float64 if numeric else pl.String, strict=False))
    return pl.DataFrame(columns)
