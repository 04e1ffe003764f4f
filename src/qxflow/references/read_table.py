"""A mortality table from a user's file."""

import codecs
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import hazard_to_qx
from qxflow.core.errors import InputError, MissingFileError
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.reading.words import fold
from qxflow.references.long_or_wide import Layout, Selection, read_layout
from qxflow.references.published_grid import Quantity, YearsOf, quantity_of, table_of_cells
from qxflow.references.xtbml import read_document
from qxflow.references.xtbml_tables import mortality_table

# Rates come first: where a file has both, its survivors are the more rounded.
_HEADERS: dict[str, Quantity] = {
    **dict.fromkeys(("qx", "q", "quotient", "quotients", "quotientdemortalite"), "qx"),
    **dict.fromkeys(("lx", "survivors", "survivants"), "lx"),
}
_CENTRAL_RATES = ("mx", "mu", "mux", "hazard")


def read_table(
    path: str | Path,
    *,
    name: str | None = None,
    segment: Selection = None,
    sheet: str | None = None,
    column: str | None = None,
    table: int | None = None,
    issue_age: int | None = None,
    years_of: YearsOf | None = None,
    year: int | None = None,
    per: float = 1,
) -> Table:
    """A table of `qx` or `lx` from CSV, a workbook, a Human Mortality Database file or XTbML.

    `segment`, `sheet` and `column` choose within rows and columns; `table` and `issue_age` within
    XTbML. `years_of` says whether the file's years are "calendar" or "birth" years, `year` keeps
    the rates of one calendar year, and `per` is 1000 for rates per thousand.
    """
    path = Path(path)
    if not per > 0 or years_of not in (None, "calendar", "birth"):
        raise InputError(
            "`per` or `years_of` cannot be used.",
            'Give a positive `per`, and "calendar" or "birth".',
        )
    if is_xml(path):
        named = None if isinstance(segment, Segment) else segment
        _refuse(path, segment=named, sheet=sheet, column=column)
        result = mortality_table(
            read_document(path),
            name=name,
            table=table,
            issue_age=issue_age,
            years_of=years_of,
            per=per,
        )
    else:
        _refuse(path, table=table, issue_age=issue_age)
        title = _start(path).partition(b"\n")[0]
        if re.search(rb", (Deaths|Exposure to risk) \(", title):
            raise InputError(
                f"{path.name} holds deaths or exposure, not a table.",
                "Give a life table or death rates, or read it under [[counts]].",
            )
        layout = read_layout(path, list(_HEADERS), sheet, column, segment)
        values = np.divide(layout.values, per)
        if b", Death rates (" in title or fold(layout.header or "") in _CENTRAL_RATES:
            layout, values = replace(layout, header="qx"), hazard_to_qx(values)
        # The Human Mortality Database heads its cohorts "Year" too.
        titled: YearsOf | None = "birth" if b"(cohort " in title else None
        result = _table(name or path.stem, layout, years_of or titled or layout.years_of, values)
    if year is not None and not result.generational:
        raise InputError(f"{path.name} has no years to choose from.", "Leave `year` out.")
    if year is None and result.years is not None and len(result.years) == 1:
        year = int(result.years[0])
    return result if year is None else _of_year(result, year)


def is_xml(path: Path) -> bool:
    """By its first character, in UTF-8 or UTF-16, rather than by its name."""
    marks = codecs.BOM_UTF8 + codecs.BOM_UTF16_LE
    return _start(path).lstrip(marks + b"\0 \t\r\n").startswith(b"<")


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(256)
    except FileNotFoundError:
        raise MissingFileError(f"There is no file {path}.", "Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", "Name a table's file.") from None


def _table(name: str, layout: Layout, years_of: YearsOf | None, values: Floats) -> Table:
    if layout.years is not None and years_of is None:
        raise InputError(
            f"{name} has a column for each year, which may be calendar years or birth years.",
            'Set `years_of` to "calendar" or "birth".',
        )
    quantity = _HEADERS.get(fold(layout.header or "")) or quantity_of(layout.ages, values)
    return table_of_cells(name, layout.ages, values, quantity, layout.years, years_of or "calendar")


def _of_year(table: Table, year: int) -> Table:
    period = table.period(year)
    rates = table_of_cells(period.name, period.ages.astype(np.float64), period.qx, "qx")
    return Table(rates.ages, rates.qx, name=period.name, date=period.date)


def _refuse(path: Path, **options: object) -> None:
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(
            f"`{given[0]}` does not apply to a file such as {path.name}.", "Remove it."
        )
