"""A release as one formatted workbook: a sheet for each CSV file, then the rates as grids."""

import datetime as dt
import io
import math
from collections.abc import Iterator
from typing import Any

import polars as pl
import xlsxwriter

from qxflow.core.axes import AXES
from qxflow.core.table import Table
from qxflow.release.naming import safe_names
from qxflow.release.opening import Release

_SHEET_ROWS = 1_048_575  # under the header
_SHEET_NAME = 31
_FIRST = ("table", "select", "projection", "reserves")
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F"}


def to_workbook(release: Release) -> bytes:
    content = io.BytesIO()
    sheets = list(_sheets(release))
    names = safe_names([name for name, _, _ in sheets], _SHEET_NAME)
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        created = dt.datetime.fromisoformat(release.manifest["created"]).replace(tzinfo=None)
        book.set_properties({"title": release.label, "created": created})
        for name, (_, frame, keys) in zip(names, sheets, strict=True):
            _write_sheet(book, name, frame, keys)
    return content.getvalue()


def _sheets(release: Release) -> Iterator[tuple[str, pl.DataFrame, int]]:
    """Each sheet's name and cells, and how many columns stay in view."""
    yield "release", _cover(release), 1
    for name in sorted(release.frame_names, key=lambda name: name not in _FIRST):
        frame = release.frame(name)
        keys = sum(column in (*release.segments, *AXES) for column in frame.columns)
        for start in range(0, max(frame.height, 1), _SHEET_ROWS):
            yield name, frame.slice(start, _SHEET_ROWS), keys
    for segment, table in release.projections.items():
        assert table.years is not None
        grid = dict(zip(map(str, table.years), table.qx.T, strict=True))
        rates = segment.tag(pl.DataFrame({"age": table.ages, **grid}))
        yield f"qx {segment.label}", rates, len(segment.columns) + 1
    for segment, table in release.tables.items():
        if table.select:
            yield (
                f"select {segment.label}",
                segment.tag(_select_grid(table)),
                len(segment.columns) + 1,
            )


def _select_grid(table: Table) -> pl.DataFrame:
    """As the Society of Actuaries prints it: the ultimate rate is that of the year after."""
    period = table.select_period
    grid = table.select_frame().pivot("duration", index="issue_age", values="qx")
    return grid.rename({str(period + 1): "ultimate"}).with_columns(
        attained_age=pl.when(pl.col("ultimate").is_not_null()).then(pl.col("issue_age") + period),
        age_basis=pl.lit(table.age_basis),
    )


def _cover(release: Release) -> pl.DataFrame:
    manifest = release.manifest
    rows = [
        ("release", release.label),
        ("created", manifest["created"]),
        ("SHA-256", release.sha256),
        ("qxflow", manifest["packages"].get("qxflow")),
        *(("approved", f"{item.by}, {item.at.isoformat()}") for item in release.approvals),
        *((f"SHA-256 of {name}", digest) for name, digest in manifest["inputs"].items()),
    ]
    return pl.DataFrame(rows, schema=["item", "value"], orient="row")


def _write_sheet(book: Any, name: str, frame: pl.DataFrame, keys: int) -> None:
    sheet = book.add_worksheet(name)
    for position, column in enumerate(frame):
        text = column.dtype == pl.String
        longest = max(map(len, column.drop_nulls()), default=0) if text else 12
        width = max(longest, len(column.name) + 2) + 2
        style = book.add_format({"num_format": _number_format(column), "text_wrap": width > 90})
        sheet.set_column(position, position, min(width, 90), style)
        header = book.add_format({**_HEADER, "align": "left" if text else "center"})
        _write_text(sheet, 0, position, column.name, header)
        for row, value in enumerate(column, 1):
            _write_cell(sheet, row, position, value, style)
    sheet.freeze_panes(1, keys)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
    sheet.repeat_rows(0)


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
        _write_text(sheet, row, column, str(value), style)
    elif value is not None and value == value:
        sheet.write(row, column, value, style)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never a formula or a link, whatever it looks like."""
    if text.startswith("<r>"):  # XlsxWriter would copy this into the file as its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _number_format(column: pl.Series) -> str:
    """How a column is shown; its cells keep every digit."""
    if column.dtype == pl.String:
        return "@"
    if column.dtype == pl.Date:
        return "yyyy-mm-dd"
    if not column.dtype.is_numeric() or column.name.endswith("year"):
        return "General"
    if column.dtype.is_integer():
        return "#,##0"
    return "#,##0.00" if (column.abs() > 10).any() else "0.000000"
