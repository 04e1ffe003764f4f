"""Sizes far beyond any real extract, past which a file is refused rather than read."""

from qxflow.core.errors import InputError

MAX_COLUMNS = 2_000
MAX_CELL_BYTES = 100_000
MAX_LINE_BYTES = 4_000_000
MAX_TITLE_ROWS = 100
MAX_SHEET_CELLS = 100_000_000
MAX_UNPACKED_BYTES = 500 * 10**9
# Workbooks, and Parquet or SAS files inside an archive, are held whole in memory.
MAX_HELD_BYTES = 4 * 10**9
# Extracts pack five to thirty times; small files may do better.
MAX_PACKING_RATIO = 200
_ANY_RATIO_BYTES = 100 * 10**6


def check_unpacked(name: str, packed: int, unpacked: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    if unpacked > min(limit, max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * packed)):
        raise InputError(
            f"{name} unpacks past the limit of {limit / 1e9:,.0f} GB, or of "
            f"{MAX_PACKING_RATIO} times its size.",
            "If it really is an extract, give it unpacked, as CSV or Parquet.",
        )


def check_columns(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, past the limit of {MAX_COLUMNS:,}.",
            "Export only the columns that the study needs.",
        )
