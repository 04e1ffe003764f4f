"""A table's first rows, from which its columns are guessed."""

from collections import Counter

import polars as pl

from qxflow.reading.codes import usual_meaning
from qxflow.reading.dates import DateColumn, DateSpelling
from qxflow.reading.numbers import is_blank, parse_numbers
from qxflow.reading.raw import RawTable, cell
from qxflow.reading.synonyms import resembles
from qxflow.reading.tidying import as_text, data_rows

_SAMPLE_ROWS = 20_000


class Sample:
    """Each column's `cells`, in which every blank is null, and its `values` without them."""

    def __init__(self, table: RawTable) -> None:
        rows = next(data_rows(table, (), Counter())).head(_SAMPLE_ROWS)
        texts = {name: as_text(rows[cell(n)]) for n, name in enumerate(table.header) if name}
        self.cells = {name: text.set(is_blank(text), None) for name, text in texts.items()}
        self.values = {name: cells.drop_nulls() for name, cells in self.cells.items()}
        self.headers = list(self.values)
        self._dates: dict[str, pl.DataFrame] = {}

    def dates(self, header: str) -> pl.DataFrame:
        if header not in self._dates:
            column, text = DateColumn(), self.values[header]
            column.read(text, DateSpelling())
            read = column.read(text, DateSpelling(column.order or "day_first"))
            self._dates[header] = read.filter(~pl.col("blank"))
        return self._dates[header]

    def could_hold(self, header: str, holds: str) -> bool:
        text = self.values[header]
        if holds == "date":
            return self.dates(header)["date"].null_count() <= text.len() / 2
        if holds == "number":
            return parse_numbers(text).null_count() <= text.len() / 2 or resembles(header, "age")
        return holds == "text" or text.n_unique() <= 100

    def meanings(self, header: str, field: str) -> set[str | None]:
        codes = self.values[header].unique()
        return {usual_meaning(field, code) for code in codes} if codes.len() <= 100 else {None}
