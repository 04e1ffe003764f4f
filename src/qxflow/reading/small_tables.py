"""A small table from any file that qxflow reads, such as a reference or a list of decisions."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import polars as pl

from qxflow.core.errors import InputError
from qxflow.reading.opening import only_sheet, open_tables
from qxflow.reading.raw import MALFORMED, ROW, cell
from qxflow.reading.storage import stored_files
from qxflow.reading.tidying import as_text, data_rows


def read_frame(
    path: Path | str,
    sheet: str | None = None,
    *,
    wanted: Collection[str] = (),
    row_numbers: str | None = None,
) -> pl.DataFrame:
    """Trimmed text under the file's own headers, blanks being null.

    Titles, notes, totals and empty rows are left out. `row_numbers` names a last column that
    gives each row's place in the file. `wanted`, folded column names, help to find the header.
    """
    path = Path(path)
    stored, *others = stored_files(path, path.name)
    if others:
        raise InputError(f"{path.name} holds several files.", "Unpack the one to read.")
    tables = open_tables(stored, wanted=wanted, sheets=[sheet] if sheet else [])
    table = only_sheet([table for table in tables if sum(map(bool, table.header)) > 1] or tables)
    rows = pl.concat(data_rows(table, (), Counter()))
    if (malformed := rows.filter(MALFORMED)).height:
        raise InputError(
            f"{table.name}, row {malformed[ROW][0]}, has not as many cells as the header.",
            "Add the missing separators, or put quotes around a text that holds one.",
        )
    columns: dict[str, pl.Series] = {}
    for position, name in enumerate(table.header):
        column = as_text(rows[cell(position)])
        if name in columns:
            raise InputError(
                f"{table.name}: column {position + 1} has the header of an earlier one.",
                "Give each column its own header.",
            )
        if name or column.count():
            columns[name or f"column_{position + 1}"] = column
    return pl.DataFrame(columns | ({row_numbers: rows[ROW]} if row_numbers else {}))
