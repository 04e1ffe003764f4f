"""The Human Mortality Database's text files, laid out as any other counts or life tables."""

import re
from collections import Counter
from collections.abc import Iterator

import polars as pl

from qxflow.core.errors import InputError
from qxflow.reading.raw import MALFORMED, ROW, RawTable, cell
from qxflow.reading.tidying import data_rows

_TITLE = re.compile(
    r"(?P<place>.*), (?P<holds>Deaths|Death rates|Exposure to risk|Life tables) "
    r"\((?P<axis>period|cohort) \d+x(?P<years>\d+)\),?\s*(?P<sex>Females|Males|Total)?"
)
_HOLDS = {
    "Deaths": "deaths",
    "Death rates": "rate",
    "Exposure to risk": "exposure",
    "Life tables": "qx",
}
_CELL = ["year", "age", "sex"]


def holds(table: RawTable) -> str | None:
    """The field that an HMD file gives, and None for any other file."""
    title = _title(table)
    return _HOLDS[title["holds"]] if title else None


class HmdTable(RawTable):
    """Each line of counts gives a row for women and one for men; their total is left out."""

    format = "Human Mortality Database"

    def __init__(self, table: RawTable, exposures: RawTable | None) -> None:
        self._table, self._exposures = table, exposures
        self._holds = str(holds(table))
        self._title = _checked_title(table)
        if self._holds == "qx":
            fields = ["lx", "qx"]
        else:
            self._check_pair()
            fields = [self._holds, "exposure"]
        super().__init__(table.name, [*_CELL, *fields], table.title)

    def batches(self) -> Iterator[pl.DataFrame]:
        if self._exposures is None:
            sex = "both" if self._title["sex"] == "Total" else self._title["sex"]
            rows = _rows(self._table).with_columns(sex=pl.lit(sex, pl.String))
        else:
            rows = self._joined(self._exposures)
        cells = {cell(position): name for position, name in enumerate(self.header)}
        yield rows.select(ROW, MALFORMED, **cells)

    def _joined(self, exposures: RawTable) -> pl.DataFrame:
        counts, exposed = _by_sex(self._table, self._holds), _by_sex(exposures, "exposure")
        if not counts[_CELL].equals(exposed[_CELL]):
            raise InputError(
                f"{self.name} and {exposures.name} do not have the same years and ages.",
                "Download both again, with the same age and year intervals.",
            )
        return counts.with_columns(
            exposed["exposure"], (pl.col(MALFORMED) | exposed[MALFORMED]).alias(MALFORMED)
        )

    def _check_pair(self) -> None:
        name, exposures = self._table.name, self._exposures
        if self._holds == "exposure" or exposures is None or holds(exposures) != "exposure":
            raise InputError(
                f"{name} is only one half of the Human Mortality Database's counts.",
                "Name the Deaths or Mx file in `path`, and the Exposures file in `exposure_path`.",
            )
        if _checked_title(exposures)["place"] != self._title["place"]:
            raise InputError(
                f"{name} and {exposures.name} are about different populations.",
                "Name the same country's Exposures file in `exposure_path`.",
            )


def place(table: RawTable) -> str | None:
    title = _title(table)
    return title["place"] if title else None


def _title(table: RawTable) -> re.Match[str] | None:
    return _TITLE.match(table.title[0]) if table.title and "Year" in table.header else None


def _checked_title(table: RawTable) -> re.Match[str]:
    title = _title(table)
    needed = {"Age", "lx", "qx"} if holds(table) == "qx" else {"Age", "Female", "Male"}
    if not title or (title["axis"], title["years"]) != ("period", "1") or needed - {*table.header}:
        raise InputError(
            f"{table.name} is not by age and single calendar year.",
            "Download the period file, 1x1 or 5x1.",
        )
    return title


def _rows(table: RawTable) -> pl.DataFrame:
    names = {cell(position): name for position, name in enumerate(table.header)}
    rows = pl.concat(data_rows(table, (), Counter()))
    return rows.rename(names).rename({"Year": "year", "Age": "age"})


def _by_sex(table: RawTable, field: str) -> pl.DataFrame:
    index = [ROW, MALFORMED, "year", "age"]
    rows = _rows(table).unpivot(
        ["Female", "Male"], index=index, variable_name="sex", value_name=field
    )
    return rows.sort(ROW, "sex")
