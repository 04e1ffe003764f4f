"""Parquet and SAS files, whose columns have names and types."""

import io
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from qxflow.core.errors import InputError
from qxflow.reading.raw import BATCH_ROWS, RawTable, numbered
from qxflow.reading.storage import damaged


class ParquetTable(RawTable):
    format = "Parquet"

    def __init__(self, name: str, content: Path | bytes) -> None:
        self.name, self._content = name, content
        with self._open() as file:
            super().__init__(name, file.schema_arrow.names)

    def batches(self) -> Iterator[pl.DataFrame]:
        first_row = 1
        with self._open() as file:
            try:
                for batch in file.iter_batches(BATCH_ROWS):
                    unique = batch.rename_columns([str(n) for n in range(batch.num_columns)])
                    yield numbered(_plain(pl.DataFrame(unique)), first_row)
                    first_row += batch.num_rows
            except (OSError, ValueError, pl.exceptions.PolarsError):
                raise damaged(self.name) from None

    def _open(self) -> Any:
        import pyarrow.parquet

        try:
            return pyarrow.parquet.ParquetFile(_readable(self._content), pre_buffer=False)
        except (OSError, ValueError):
            raise damaged(self.name) from None


class SasTable(RawTable):
    format = "SAS"

    def __init__(self, name: str, content: Path | bytes, *, transport: bool) -> None:
        self.name, self._content, self._transport = name, content, transport
        super().__init__(name, self._read(metadataonly=True).columns)

    def batches(self) -> Iterator[pl.DataFrame]:
        for done in itertools.count(0, BATCH_ROWS):
            rows = self._read(row_offset=done, row_limit=BATCH_ROWS)
            yield numbered(_plain(rows), done + 1)
            if rows.height < BATCH_ROWS:
                return

    def _read(self, **options: Any) -> pl.DataFrame:
        try:
            import pyreadstat
        except ImportError:
            raise InputError(
                f"{self.name} is a SAS file, which needs an extra.",
                'Install it with `pip install "qxflow[sas]"`.',
            ) from None
        read: Any = pyreadstat.read_xport if self._transport else pyreadstat.read_sas7bdat
        try:
            return read(_readable(self._content), output_format="polars", **options)[0]
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError):
            raise damaged(self.name) from None


def _readable(content: Path | bytes) -> str | io.BytesIO:
    return str(content) if isinstance(content, Path) else io.BytesIO(content)


def _plain(frame: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([_plain_column(column) for column in frame])


def _plain_column(column: pl.Series) -> pl.Series:
    """A date, a float or a text."""
    if column.dtype in (pl.Date, pl.Datetime):
        return column.dt.date()
    if column.dtype.is_float():
        return column.cast(pl.String).cast(pl.Float64) if column.dtype == pl.Float32 else column
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return column.hash().cast(pl.String)
    if column.dtype == pl.Binary:
        try:
            return column.cast(pl.String)
        except pl.exceptions.PolarsError:
            return column.bin.encode("hex")
    return column.cast(pl.String)
