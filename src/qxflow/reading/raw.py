"""A table as its file holds it, whatever the format, before any cell is interpreted."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence

import polars as pl

from qxflow.core.errors import InputError
from qxflow.reading import limits
from qxflow.reading.words import fold

ROW = "row_number"
MALFORMED = "malformed"
BATCH_ROWS = 250_000
# Hard to mistake for a label or an amount.
DATE_LIKE = r"\d[-/. ]\d\d?[-/. ]\d|\d[-/. ]?\p{L}{3,9}[-/. ]*\d\d|^(19|20)\d\d[01]\d[0-3]\d$"
_VALUE = re.compile(r"[-+\d\s.,/:]*\d[-+\d\s.,/:]*")


class RawTable(ABC):
    """`title` holds the rows above the header, each as one text."""

    format: str
    sheet: str | None = None
    separator: str | None = None
    padded_rows = 0

    def __init__(self, name: str, header: Sequence[str], title: Sequence[str] = ()) -> None:
        limits.check_columns(name, len(header))
        self.name = name
        self.header = tuple(" ".join(cell.split()) for cell in header)
        self.title = tuple(title)

    @property
    def encoding(self) -> str | None:
        return None

    @property
    def encoding_in_doubt(self) -> bool:
        return False

    @property
    def has_header(self) -> bool:
        """False when the first row is data, which no message may quote."""
        return not any(_VALUE.fullmatch(cell) or _is_date(cell) for cell in self.header)

    @abstractmethod
    def batches(self) -> Iterator[pl.DataFrame]:
        """Every row below the header: `ROW`, `MALFORMED`, and a column for each `cell`.

        Cells are text, or dates and numbers where the format has types.
        """


def cell(position: int) -> str:
    return f"cell_{position}"


def numbered(cells: pl.DataFrame, first_row: int) -> pl.DataFrame:
    """Well-formed rows as a batch."""
    return cells.rename(
        {name: cell(position) for position, name in enumerate(cells.columns)}
    ).with_columns(
        pl.int_range(first_row, first_row + cells.height, dtype=pl.Int64).alias(ROW),
        pl.lit(False).alias(MALFORMED),
    )


def find_header(rows: Sequence[Sequence[str]], wanted: Collection[str] = ()) -> int | None:
    """The first row that names the most `wanted` columns, or else is as wide as the table."""
    filled = [sum(bool(text.strip()) for text in row) for row in rows]
    candidates = range(min(len(rows), limits.MAX_TITLE_ROWS + 1))
    if not any(filled[index] for index in candidates):
        return None
    named = [named_columns(rows[index], wanted) for index in candidates]
    if max(named) >= 2:
        return named.index(max(named))
    widths = sorted(count for count in filled if count >= min(2, max(filled)))
    usual = widths[len(widths) // 2]
    # The corner above a column of row labels is often blank.
    cornered = [
        count + (count > 1 and not row[0].strip()) for count, row in zip(filled, rows, strict=True)
    ]
    # Between spaces, a title has more words than the table has columns.
    widest = 2 * max(map(len, rows[len(rows) // 2 :])) or limits.MAX_COLUMNS
    return next(
        (index for index in candidates if usual <= cornered[index] <= widest),
        max(candidates, key=filled.__getitem__),
    )


def named_columns(row: Sequence[str], wanted: Collection[str]) -> int:
    return len(set(map(fold, row)).intersection(wanted)) if wanted else 0


def titles(rows: Sequence[Sequence[str]]) -> list[str]:
    return [" ".join(row).strip() for row in rows]


def empty(name: str) -> InputError:
    return InputError(f"{name} is empty.", "Export it again, with a header and its rows.")


def header_only(name: str) -> InputError:
    return InputError(f"{name} has a header but no data rows.", "Export it again, with its rows.")


def _is_date(text: str) -> bool:
    return bool(re.match(r"\d+[-/. ]?\w+[-/. ]*\d\d", text))
