"""CSV and other delimited text, read a few megabytes at a time, with every line counted."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.csv

from qxflow.core.errors import InputError
from qxflow.reading import limits
from qxflow.reading.decoding import Decoder
from qxflow.reading.dialect import SPACES, find_dialect, split_rows
from qxflow.reading.raw import MALFORMED, ROW, RawTable, cell, empty, titles
from qxflow.reading.storage import Stored

RUN_BYTES = 12 * 2**20
_SAMPLE_BYTES = 2**18
# A total, a sentence or a rule.
_FOOTER = re.compile(rb"(?i)\W*(total|[^,;|\t]*[a-z] [^,;|\t]*$|$)")


class DelimitedTable(RawTable):
    """Rows are numbered as a spreadsheet would: a line break inside quotes starts no row."""

    format = "text"

    def __init__(
        self, stored: Stored, wanted: Collection[str], separator: str | None, encoding: str | None
    ) -> None:
        self._decoder = Decoder(stored, encoding)
        sample = next(self._decoder.lines(_SAMPLE_BYTES), b"").decode()
        dialect = find_dialect(sample, wanted, separator)
        if dialect is None:
            raise empty(stored.name)
        super().__init__(stored.name, dialect.header, titles(dialect.above))
        self.separator = dialect.separator
        self._delimiter = "\t" if dialect.separator == SPACES else dialect.separator
        self._width = dialect.usual_width
        self._pads = dialect.omits_last_blanks
        self._spaced_quotes = f'{self._delimiter} "' in sample

    @property
    def encoding(self) -> str:
        return self._decoder.encoding

    @property
    def encoding_in_doubt(self) -> bool:
        return self._decoder.doubtful

    def batches(self) -> Iterator[pl.DataFrame]:
        self.padded_rows = 0
        first_row, held = 1, b""
        for run in self._decoder.lines(RUN_BYTES):
            text = held + self._regular(run)
            batch, held = self._split(text, first_row)
            first_row += batch.height
            if len(held) > limits.MAX_LINE_BYTES:
                raise self._open_quote(first_row)
            batch = batch.filter(pl.col(ROW) > len(self.title) + 1)
            self._check_cells(batch, quoted=b'"' in text)
            if not run.endswith((b"\n", b"\r")):
                self._check_last_line(batch, run)
            yield batch
        if held:
            raise self._open_quote(first_row)

    def _regular(self, run: bytes) -> bytes:
        if self.separator == SPACES:
            return b"".join(b"\t".join(line.split()) + b"\n" for line in run.splitlines())
        if self._spaced_quotes:
            run = re.sub(b'(%s) +"' % re.escape(self._delimiter.encode()), rb'\1"', run)
        return run if run.endswith((b"\n", b"\r")) else run + b"\n"

    def _split(self, text: bytes, first_row: int) -> tuple[pl.DataFrame, bytes]:
        """The whole rows of a text, and its end if that is inside quotes."""
        names = [cell(position) for position in range(self._width)]
        odd: list[Any] = []

        def keep_odd(row: Any) -> str:
            odd.append(row)
            return "skip"

        # The closing line is too wide to be a row, and widens any row that swallows it.
        closing = 'end"' + self._delimiter * self._width
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text + closing.encode()),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(text) + len(closing) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self._delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep_odd,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
        held = odd.pop().text.removesuffix(closing).encode()
        return self._merge(pl.DataFrame(table), odd, first_row), held

    def _merge(self, regular: pl.DataFrame, odd: list[Any], first_row: int) -> pl.DataFrame:
        """Rows of the usual width and of any other, in the file's order."""
        width = len(self.header)
        names, surplus = regular.columns[:width], regular.columns[width:]
        numbers = pl.int_range(first_row, first_row + regular.height + len(odd), eager=True)
        odd_numbers = [first_row + row.number - 1 for row in odd]
        overflows = (pl.col(name).str.strip_chars() != "" for name in surplus)
        batch = regular.select(
            *names,
            numbers.filter(~numbers.is_in(odd_numbers)).alias(ROW),
            pl.any_horizontal(False, *overflows).alias(MALFORMED),
        )
        if not odd:
            return batch
        rows = [self._fit(row.text, number) for row, number in zip(odd, odd_numbers, strict=True)]
        return batch.merge_sorted(pl.DataFrame(rows, batch.schema, orient="row"), ROW)

    def _fit(self, line: str, number: int) -> list[Any]:
        width = len(self.header)
        [cells] = split_rows(line, self._delimiter, 1)
        if len(cells) > width:
            return [*cells[: width - 1], self._delimiter.join(cells[width - 1 :]), number, True]
        # A header that ends with a separator may stand over rows that do not.
        short = any(self.header[len(cells) :])
        padded = short and self._pads and len(cells) > 1
        self.padded_rows += padded and number > len(self.title)
        return [*cells, *[""] * (width - len(cells)), number, short and not padded]

    def _check_cells(self, batch: pl.DataFrame, *, quoted: bool) -> None:
        cells = pl.exclude(ROW, MALFORMED)
        long = batch.filter(pl.any_horizontal(cells.str.len_bytes() > limits.MAX_CELL_BYTES))
        if quoted:
            # A stray quote makes one cell of all the rows up to the next quote.
            broken = batch.filter(pl.any_horizontal(cells.str.contains_any(["\n", "\r"])))
            separators = cells.str.count_matches(self._delimiter, literal=True)
            inside = pl.sum_horizontal(separators) >= max(1, len(self.header) - 1)
            dated = pl.any_horizontal(cells.str.contains(rf"{re.escape(self._delimiter)}\d\d"))
            if (swallowing := broken.filter(inside & dated)).height:
                raise self._open_quote(swallowing[ROW][0])
        if long.height:
            raise InputError(
                f"{self.name}, row {long[ROW][0]}, has a cell past the limit of "
                f"{limits.MAX_CELL_BYTES:,} bytes.",
                "Export the file without that column.",
            )

    def _check_last_line(self, batch: pl.DataFrame, line: bytes) -> None:
        """A last line without its end is usual; one that also lacks cells was cut."""
        if batch.is_empty() or not batch[MALFORMED][-1] or batch[cell(len(self.header) - 1)][-1]:
            return
        if not _FOOTER.match(line):
            raise InputError(
                f"{self.name} is cut short: it ends in the middle of row {batch[ROW][-1]}.",
                "Export or copy it again.",
            )

    def _open_quote(self, row: int) -> InputError:
        return InputError(
            f"{self.name}, row {row}, opens a quote that it does not close.",
            "Remove the stray quote or, if the file was cut short, export it again.",
        )
