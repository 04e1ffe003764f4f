"""A mortality table from a user's file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from qxflow.core.arguments import one_of
from qxflow.core.arrays import Floats
from qxflow.core.conventions import TableBasis, hazard_to_qx
from qxflow.core.errors import InputError
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.reading.words import fold
from qxflow.references.file_start import first_bytes, is_xml
from qxflow.references.generational import ScaleSource, generational
from qxflow.references.long_or_wide import Layout, Selection, find, header_of, layout_of, read_rows
from qxflow.references.published_grid import Quantity, YearsOf, quantity_of, table_of_cells
from qxflow.references.select_cells import SelectBy, select_table
from qxflow.references.select_layouts import ISSUE_AGE, select_grid, select_list
from qxflow.references.stated_basis import basis_in
from qxflow.references.xtbml import read_document
from qxflow.references.xtbml_metadata import age_basis_of
from qxflow.references.xtbml_tables import mortality_table

# Rates come first: where a file has both, its survivors are the more rounded.
_HEADERS: dict[str, Quantity] = {
    **dict.fromkeys(("qx", "q", "quotient", "quotients", "quotientdemortalite"), "qx"),
    **dict.fromkeys(("lx", "survivors", "survivants"), "lx"),
}
_RATES = [header for header, quantity in _HEADERS.items() if quantity == "qx"]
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
    select_by: SelectBy | None = None,
    age_basis: TableBasis | None = None,
    base_year: int | None = None,
    improvement: ScaleSource | None = None,
) -> Table:
    """A table of `qx` or `lx` from CSV, a workbook, a Human Mortality Database file or XTbML.

    `segment`, `sheet` and `column` choose within rows and columns, and `table` within XTbML.
    `years_of` says whether the file's years are "calendar" or "birth" years, `year` keeps the
    rates of one calendar year, and `per` is 1000 for rates per thousand.

    `select_by` says whether select rates are by "issue_age" or "attained_age", and `issue_age`
    keeps the rates that one issue age meets. `age_basis` states the basis, and converts nothing.
    `improvement` carries the rates of `base_year` to every other year.
    """
    path = Path(path)
    if not per > 0 or years_of not in (None, "calendar", "birth"):
        raise InputError(
            "`per` or `years_of` cannot be used.",
            'Give a positive `per`, and "calendar" or "birth".',
        )
    one_of(select_by or "issue_age", SelectBy, "`select_by`")
    own_segment = segment if isinstance(segment, Segment) else None
    if is_xml(path):
        _refuse(path, segment=None if own_segment else segment, sheet=sheet, column=column)
        document = read_document(path)
        result = mortality_table(
            document,
            name=name,
            table=table,
            issue_age=issue_age,
            select_by=select_by,
            years_of=years_of,
            per=per,
        )
        stated, insured = age_basis_of(document), True
    else:
        _refuse(path, table=table)
        rows = _Rows(path, name or path.stem, sheet, segment)
        result = rows.select(column, select_by, issue_age, per) or rows.table(column, years_of, per)
        stated, insured = rows.basis, result.select is not None
    stated = age_basis or stated
    result = result.labelled(stated) if stated else result.replace(basis_assumed=insured)
    return _of_year(generational(result, base_year, improvement, own_segment), year, path)


class _Rows:
    """One segment of a file of rows and columns."""

    def __init__(self, path: Path, name: str, sheet: str | None, segment: Selection) -> None:
        self.path, self.name, self.sheet = path, name, sheet
        self.title = first_bytes(path).partition(b"\n")[0]
        if re.search(rb", (Deaths|Exposure to risk) \(", self.title):
            raise InputError(
                f"{path.name} holds deaths or exposure, not a table.",
                "Give a life table or death rates, or read it under [[counts]].",
            )
        self.frame = read_rows(path, [*_HEADERS, *ISSUE_AGE], sheet, segment)

    @property
    def basis(self) -> TableBasis | None:
        """From a column `age_basis`, as in a release, or else the name of the sheet or file."""
        if header := find(self.frame, ["agebasis"]):
            said = " ".join(self.frame[header].drop_nulls().unique().sort())
            return cast(TableBasis, one_of(said, TableBasis, f"age basis in {self.path.name}:"))
        return basis_in(self.sheet or "", self.path.stem)

    def select(
        self, column: str | None, by: SelectBy | None, issue_age: int | None, per: float
    ) -> Table | None:
        """None if the file has no select rates."""
        file = self.path.name
        found = None if column else select_grid(self.frame, self.name, file, by, per)
        if found is None and (rates := header_of(self.frame, _RATES, column)):
            found = select_list(self.frame, rates, self.name, file, by, per)
        cells, ultimate = found or (None, None)
        if cells is None:
            _refuse(self.path, issue_age=issue_age)
            return ultimate
        return select_table(cells, ultimate, issue_age)

    def table(self, column: str | None, years_of: YearsOf | None, per: float) -> Table:
        layout = layout_of(self.frame, list(_HEADERS), column, self.path.name)
        values = np.divide(layout.values, per)
        if b", Death rates (" in self.title or fold(layout.header or "") in _CENTRAL_RATES:
            layout, values = replace(layout, header="qx"), hazard_to_qx(values)
        # The Human Mortality Database heads its cohorts "Year" too.
        titled: YearsOf | None = "birth" if b"(cohort " in self.title else None
        return _table(self.name, layout, years_of or titled or layout.years_of, values)


def _table(name: str, layout: Layout, years_of: YearsOf | None, values: Floats) -> Table:
    if layout.years is not None and years_of is None:
        raise InputError(
            f"{name} has a column for each year, which may be calendar years or birth years.",
            'Set `years_of` to "calendar" or "birth".',
        )
    quantity = _HEADERS.get(fold(layout.header or "")) or quantity_of(layout.ages, values)
    return table_of_cells(name, layout.ages, values, quantity, layout.years, years_of or "calendar")


def _of_year(table: Table, year: int | None, path: Path) -> Table:
    """The rates of the year asked for, or of the only one."""
    if year is not None and not table.generational:
        raise InputError(f"{path.name} has no years to choose from.", "Leave `year` out.")
    if year is None and table.years is not None and len(table.years) == 1:
        year = int(table.years[0])
    if year is None:
        return table
    period = table.period(year)
    rates = table_of_cells(period.name, period.ages.astype(np.float64), period.qx, "qx")
    return period.replace(ages=rates.ages, qx=rates.qx)


def _refuse(path: Path, **options: object) -> None:
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(
            f"`{given[0]}` does not apply to a file such as {path.name}.", "Remove it."
        )
