"""Values by age in a file of rows and columns: long, or wide with a column for each year."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError, suggestion
from qxflow.core.segments import Segment
from qxflow.core.written_bands import split_bands
from qxflow.reading.codes import usual_meaning
from qxflow.reading.numbers import require_numbers
from qxflow.reading.small_tables import read_frame
from qxflow.reading.words import fold
from qxflow.references.published_grid import YearsOf

Selection = str | Mapping[str, str] | Segment | None

AGE = ("age", "x", "ages", "agex", "attainedage", "ageatteint")
_YEARS: dict[YearsOf, tuple[str, ...]] = {
    "calendar": ("year", "calendaryear", "annee", "anneecalendaire"),
    "birth": ("cohort", "cohorte", "generation", "birthyear", "yearofbirth", "anneedenaissance"),
}
_SEX = ("sex", "sexe", "gender")
_RESULTS = ("qx", "lower", "upper", "lx", "ex", "dx", "px", "mx", "ax", "tx")
_YEAR_HEADER = re.compile(r"\D*((?:1[89]|2[0-3])\d\d)(?:[.,]0+)?")


class SeveralTablesError(InputError):
    """The file has rows for several segments, and none was chosen."""

    first: dict[str, str] | None = None  # what would choose the first of them


@dataclass(frozen=True)
class Layout:
    """One value for each age and year. `header` is None in a wide file, as is an unknown kind."""

    ages: Floats
    values: Floats
    years: Floats | None = None
    years_of: YearsOf | None = None
    header: str | None = None


def read_rows(
    path: Path, names: Sequence[str], sheet: str | None, segment: Selection
) -> pl.DataFrame:
    """The segment's rows, as text. The folded `names` help to find the header."""
    return _chosen_rows(read_frame(path, sheet, wanted=names), segment, path.name)


def header_of(frame: pl.DataFrame, names: Sequence[str], column: str | None) -> str | None:
    """That of `column`, else of the first column that has one of the folded `names`."""
    return find(frame, names if column is None else _alike(column))


def layout_of(frame: pl.DataFrame, names: Sequence[str], column: str | None, file: str) -> Layout:
    by_year = {h: int(match[1]) for h in frame.columns if (match := _YEAR_HEADER.fullmatch(h))}
    header = header_of(frame, names, column)
    if header is None and column is None and len(by_year) > 1:
        return _wide(frame, by_year, file)
    if header is None:
        raise InputError(
            f"{file} has no column '{column or names[0]}'.",
            suggestion(column, frame.columns)
            if column
            else f"Name the one to read with `column`: {', '.join(frame.columns)}.",
        )
    return _long(frame, header, file)


def _long(frame: pl.DataFrame, header: str, file: str) -> Layout:
    if (age := find(frame, AGE)) is None:
        raise InputError(f"{file} has no column 'age'.", "Give the column of ages that header.")
    dated = [(kind, found) for kind, names in _YEARS.items() if (found := find(frame, names))]
    refuse_several_tables(frame, [age, *(found for _, found in dated[:1])], header, file)
    ages, values = ages_in(frame[age], file), values_in(frame[header], file)
    if not dated:
        return Layout(ages, values, header=header)
    years_of, year = dated[0]
    return Layout(ages, values, require_numbers(frame[year], file).to_numpy(), years_of, header)


def _wide(frame: pl.DataFrame, by_year: dict[str, int], file: str) -> Layout:
    age = find(frame, AGE) or frame.columns[0]
    refuse_several_tables(frame.drop(list(by_year)), [age], age, file)
    ages = ages_in(frame[age], file)
    grid = np.column_stack([values_in(frame[header], file) for header in by_year])
    years = np.array(list(by_year.values()), dtype=np.float64)
    words = fold(" ".join(frame.columns))
    years_of: YearsOf | None = None
    if any(word in words for word in _YEARS["birth"]) or _starts_in_one_year(ages, years, grid):
        years_of = "birth"
    return Layout(np.repeat(ages, len(years)), grid.ravel(), np.tile(years, len(ages)), years_of)


def _starts_in_one_year(ages: Floats, years: Floats, grid: Floats) -> bool:
    """Whether the columns start a year younger each, as cohorts do from a table's first year."""
    first_ages = np.where(grid > 0, ages[:, np.newaxis], np.inf).min(axis=0)
    late = np.isfinite(first_ages) & (first_ages > first_ages.min())
    return bool(late.sum() > 1 and np.ptp((years + first_ages)[late]) == 0)


def ages_in(text: pl.Series, file: str) -> Floats:
    """An open last age, as in "110+", is that age. A band leaves a gap, which is refused."""
    return require_numbers(split_bands(text)[0].alias(text.name), file).to_numpy()


def values_in(text: pl.Series, file: str) -> Floats:
    """The numbers, in the unit that the header states unless the cells state their own."""
    numbers = require_numbers(_without_thousands(text), file).to_numpy()
    if text.str.contains("[%‰]").any():
        return numbers
    return numbers / (100 if "%" in text.name else 1000 if "‰" in text.name else 1)


def _without_thousands(text: pl.Series) -> pl.Series:
    """The mark in `99,129` groups thousands if the column then falls, as survivors do."""
    if not text.str.contains(r"^(0|[1-9]\d{0,2}([.,]\d{3})?)$").all():
        return text
    bare = text.str.replace(r"[.,]", "")
    alive = bare.cast(pl.Int64).drop_nulls().to_numpy()
    alive = alive[alive > 0]
    # In a file of several years, each starts again from the radix.
    falls = len(alive) > 2 and ((np.diff(alive) <= 0) | (alive[1:] == alive[0])).all()
    return bare if falls else text


def _alike(column: str) -> tuple[str, ...]:
    return (column, fold(column), *(_SEX if fold(column) in _SEX else ()))


def find(frame: pl.DataFrame, names: Sequence[str]) -> str | None:
    """An exact header first, since `lx` and `Lx` are two columns of a life table."""
    for name in names:
        if name in frame.columns:
            return name
        if alike := [header for header in frame.columns if fold(header) == name]:
            return alike[0]
    return None


def _chosen_rows(frame: pl.DataFrame, segment: Selection, file: str) -> pl.DataFrame:
    """A study's own segment is matched on the columns that the file has, if any."""
    if isinstance(segment, Segment):
        pairs = zip(segment.columns, segment.values, strict=True)
        segment = {column: value for column, value in pairs if find(frame, _alike(column))}
    elif isinstance(segment, str):
        whole = any(_holds(frame, header, segment).any() for header in frame.columns)
        values = [segment] if whole else [part.strip() for part in segment.split("/")]
        segment = {_column_holding(frame, value, file): value for value in values}
    for column, value in (segment or {}).items():
        if (header := find(frame, _alike(column))) is None:
            raise InputError(f"{file} has no column '{column}'.", suggestion(column, frame.columns))
        if not (rows := _holds(frame, header, value)).any():
            known = frame[header].drop_nulls().unique(maintain_order=True).head(10)
            raise InputError(
                f"{file} has no row whose {header} is '{value}'.",
                f"Set `segment` to one of: {', '.join(known)}.",
            )
        frame = frame.filter(rows)
    return frame


def _holds(frame: pl.DataFrame, header: str, value: str) -> pl.Series:
    if fold(header) in _SEX and (sex := usual_meaning("sex", value)):
        return pl.Series([usual_meaning("sex", code or "") == sex for code in frame[header]])
    # A release puts an apostrophe before a text that a spreadsheet would take for a formula.
    return frame[header].is_in([value, f"'{value}"]).fill_null(False)


def _column_holding(frame: pl.DataFrame, value: str, file: str) -> str:
    headers = [h for h in frame.columns if _describes(h) and _holds(frame, h, value).any()]
    if len(headers) != 1:
        raise InputError(
            f"{file} has {'several columns' if headers else 'no column'} with the value '{value}'.",
            'Give the column too, as in segment = { sex = "F" }.',
        )
    return headers[0]


def _describes(header: str) -> bool:
    return fold(header) not in (*AGE, *_RESULTS) and not _YEAR_HEADER.fullmatch(header)


def refuse_several_tables(frame: pl.DataFrame, keys: list[str], header: str, file: str) -> None:
    rows = frame.drop_nulls(header).unique(maintain_order=True)
    if not rows.select(keys).is_duplicated().any():
        return
    telling = {
        name: f"{name} ({', '.join(values)})"
        for name in rows.drop(keys).columns
        if _describes(name)
        and name != header
        and 1 < len(values := rows[name].drop_nulls().unique(maintain_order=True)) <= 20
    }
    if telling:
        error = SeveralTablesError(
            f"{file} holds several tables, by {' and '.join(telling.values())}.",
            "Choose one with `segment`.",
        )
        error.first = {name: str(rows[name][0]) for name in telling}
        raise error
