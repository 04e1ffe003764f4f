"""The sheets of Excel and OpenDocument workbooks, every cell as text."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import fastexcel
import polars as pl

from qxflow.core.errors import InputError, suggestion
from qxflow.reading import limits
from qxflow.reading.raw import BATCH_ROWS, RawTable, empty, find_header, numbered, titles
from qxflow.reading.storage import damaged
from qxflow.reading.words import fold

_SAMPLE_ROWS = 500
_CELL_ADDRESS = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d')


class Workbook:
    def __init__(self, name: str, content: Path | bytes) -> None:
        self.name = name
        # From bytes, the format is told by the content and not by the file's extension.
        content = content.read_bytes() if isinstance(content, Path) else content
        try:
            if content.startswith(b"PK"):
                _check_size(name, content)
            self._reader = fastexcel.read_excel(content)
        except (fastexcel.FastExcelError, zipfile.BadZipFile):
            raise InputError(
                f"{name} is cut short, damaged or protected by a password.",
                "Save it again, without a password.",
            ) from None

    def tables(self, sheets: Sequence[str], wanted: Collection[str]) -> list["SheetTable"]:
        """The sheets named, or else every visible one that is not empty."""
        found = []
        for sheet in [self._sheet_named(sheet) for sheet in sheets] or self._reader.sheet_names:
            loaded = self._load(sheet, "string", _SAMPLE_ROWS)
            rows = loaded.to_polars().fill_null("").rows()
            index = find_header(rows, wanted)
            if index is not None and (sheets or loaded.visible == "visible"):
                found.append(SheetTable(self, sheet, rows[index], titles(rows[:index])))
            elif sheets:
                raise empty(f"{self.name}, sheet '{sheet}',")
        if not found:
            raise empty(self.name)
        return found

    def cells(self, sheet: str) -> pl.DataFrame:
        batch, errors = self._load(sheet, "string").to_arrow_with_errors()
        cells = pl.DataFrame(batch)
        # A formula that failed is not a blank.
        failed: dict[int, list[int]] = {}
        for error in errors.errors if errors else ():
            failed.setdefault(error.offset_position[1], []).append(error.offset_position[0])
        cells = cells.with_columns(
            cells.to_series(column).scatter(rows, "#ERROR") for column, rows in failed.items()
        )
        return self._with_full_precision(cells, sheet)

    def _with_full_precision(self, cells: pl.DataFrame, sheet: str) -> pl.DataFrame:
        """As text, numbers come rounded to nine decimals, which is too few for a small rate."""
        rounded = r"^-?(0\.\d{5,9}|\d+\.\d{9})$"
        names = [column.name for column in cells if column.str.contains(rounded).any()]
        if not names:
            return cells
        exact = self._load(sheet, "float").to_polars()
        return cells.with_columns(
            pl.when(
                pl.col(name).str.contains(r"^-?\d+\.\d+$")
                | (pl.col(name) == "0") & (exact[name] != 0)
            )
            .then(exact[name].cast(pl.String))
            .otherwise(name)
            .alias(name)
            for name in names
        )

    def _load(
        self, sheet: str, dtype: fastexcel.DType, rows: int | None = None
    ) -> fastexcel.ExcelSheet:
        try:
            return self._reader.load_sheet(
                sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype
            )
        except fastexcel.FastExcelError:
            raise damaged(self.name) from None

    def _sheet_named(self, sheet: str) -> str:
        names = self._reader.sheet_names
        for name in (sheet, *names):
            if name in names and fold(name) == fold(sheet):
                return name
        raise InputError(f"{self.name} has no sheet '{sheet}'.", suggestion(sheet, names))


class SheetTable(RawTable):
    format = "workbook"
    sheet: str

    def __init__(
        self, workbook: Workbook, sheet: str, header: Sequence[str], title: Sequence[str]
    ) -> None:
        super().__init__(workbook.name, header, title)
        self.sheet = sheet
        self._workbook = workbook

    def batches(self) -> Iterator[pl.DataFrame]:
        rows = numbered(self._workbook.cells(self.sheet), 1)
        yield from rows.slice(len(self.title) + 1).iter_slices(BATCH_ROWS)


def _check_size(name: str, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(name, len(content), unpacked, limits.MAX_HELD_BYTES)
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                _check_extent(name, archive, part)


def _check_extent(name: str, archive: zipfile.ZipFile, part: str) -> None:
    """A sheet is held as a full rectangle, so that one stray far cell can fill the memory."""
    columns, rows = 26, 1
    with archive.open(part) as stream:
        while block := stream.read(2**22):
            for letters in set(_CELL_ADDRESS.findall(block)):
                number = sum((code - 64) * 26**rank for rank, code in enumerate(letters[::-1]))
                columns = max(columns, number)
            if last := re.match(rb'row r="(\d+)', block[block.rfind(b'row r="') :]):
                rows = max(rows, int(last[1]))
    if columns * rows > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet of {name} spans over {limits.MAX_SHEET_CELLS:,} cells, which is the limit.",
            "Delete the rows and columns beyond the table, or save it as CSV.",
        )
