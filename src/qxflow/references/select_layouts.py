"""Select rates in a file of rows and columns: long, or a grid with a column for each duration."""

import re

import numpy as np
import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.reading.numbers import require_numbers
from qxflow.reading.words import fold
from qxflow.references.long_or_wide import (
    AGE,
    SeveralTablesError,
    ages_in,
    find,
    refuse_several_tables,
    values_in,
)
from qxflow.references.published_grid import table_of_cells
from qxflow.references.select_cells import SelectBy, SelectCells

ISSUE_AGE = (
    "issueage",
    "issage",
    "ageatissue",
    "entryage",
    "ageatentry",
    "selectage",
    "agedentree",
)
_ATTAINED_AGE = ("attainedage", "attage", "ageatteint")
_DURATION = ("duration", "policyyear", "duree", "anciennete")

# The next four match headers in lower case, without spaces, dots and underscores.
_SELECT = re.compile(
    r"(?:q?(?:select|duration|dur|d|durée|duree|policyyear|year)?|q\[x(?:-\d+)?\]\+)(\d{1,3})"
    r"|q\[x\]"
)
_ULTIMATE = re.compile(r"q?ult.*|q?x?\(?ult.*|qx(\+\d+)?|\D*\d+(\+|andover|etplus)")
_AGE_OF_ULTIMATE = re.compile(r"(age)?x\+\d+")
# As the CMI heads its tables by attained age: "q[x-1]+1", or "Durations 2+".
_BY_ATTAINED_AGE = re.compile(r"q\[x-\d+\]\+\d+|durations\d+\+")

# The select rates, if they differ from the ultimate ones, and those.
SelectAndUltimate = tuple[SelectCells | None, Table]


def select_grid(
    frame: pl.DataFrame, name: str, file: str, by: SelectBy | None, per: float
) -> SelectAndUltimate | None:
    """None unless the file has a column for each duration."""
    durations = _duration_headers(frame)
    return _grid(frame, durations, name, file, by, per) if durations else None


def select_list(
    frame: pl.DataFrame, rates: str, name: str, file: str, by: SelectBy | None, per: float
) -> SelectAndUltimate | None:
    """None unless the column `rates` has a row for each age and duration."""
    age, duration = find(frame, (*ISSUE_AGE, *AGE)), find(frame, _DURATION)
    if age and duration and frame[duration].n_unique() > 1:
        # One life's rates may be listed with their durations, and are then a table by age.
        attained = find(frame, AGE)
        if attained is None or frame[attained].is_duplicated().any():
            return _long(frame, (age, duration, rates), name, file, by, per)
    return None


def _long(
    frame: pl.DataFrame,
    headers: tuple[str, str, str],
    name: str,
    file: str,
    by: SelectBy | None,
    per: float,
) -> SelectAndUltimate:
    age, duration, rates = headers
    refuse_several_tables(frame, [age, duration], rates, file)
    if (by := by or _stated_by(age)) is None:
        raise SeveralTablesError(
            f"{file} has rates by {age} and {duration}, and does not say which age that is.",
            'Set `select_by` to "issue_age" or "attained_age", or choose one duration with '
            "`segment`.",
        )
    durations = require_numbers(frame[duration].str.strip_suffix("+"), file).to_numpy()
    ages, values = ages_in(frame[age], file), values_in(frame[rates], file) / per
    cells = SelectCells.of(name, ages, durations, values)
    if by == "issue_age":
        return cells.last_as_ultimate()
    select = SelectCells(name, cells.ages, cells.qx[:, :-1]).by_issue_age()
    return select, table_of_cells(name, cells.ages.astype(float), cells.qx[:, -1], "qx")


def _grid(
    frame: pl.DataFrame,
    durations: dict[str, int],
    name: str,
    file: str,
    by: SelectBy | None,
    per: float,
) -> SelectAndUltimate:
    age, ultimate, ultimate_age = _other_headers(frame, durations)
    if age in (*durations, ultimate):
        raise InputError(
            f"{file} has a column for each duration, and none of ages.", "Add a column 'issue_age'."
        )
    if ultimate is None:
        raise InputError(
            f"{file} has a column for each duration, and none of ultimate rates.",
            "Add a column 'ultimate', or name the one column to read with `column`.",
        )
    refuse_several_tables(frame.drop(list(durations)), [age], ultimate, file)
    ages, rest = ages_in(frame[age], file), values_in(frame[ultimate], file) / per
    grid = np.column_stack([values_in(frame[header], file) for header in durations]) / per
    numbers = np.tile(np.array(list(durations.values()), dtype=float), len(ages))
    cells = SelectCells.of(name, np.repeat(ages, len(durations)), numbers, grid.ravel())
    by = by or _stated_by(age) or ("issue_age" if ultimate_age else None)
    headed = any(_BY_ATTAINED_AGE.fullmatch(_bare(header)) for header in frame.columns)
    if by == "attained_age" or (by is None and (headed or cells.blank_as_by_attained_age)):
        cells, rest_ages = cells.by_issue_age(), ages
    elif ultimate_age:
        rest_ages = ages_in(frame[ultimate_age], file)
    else:
        rest_ages = cells.likelier(ages + cells.period, ages, rest)
    return cells, table_of_cells(name, rest_ages, rest, "qx")


def _duration_headers(frame: pl.DataFrame) -> dict[str, int]:
    """The columns of select rates, numbered from 0 or 1: several, or one beside the ultimate."""
    matches = {header: _SELECT.fullmatch(_bare(header)) for header in frame.columns}
    found = {header: int(match[1] or 0) for header, match in matches.items() if match}
    enough = len(found) > 1 or _other_headers(frame, found)[1] is not None
    return found if enough and min(found.values(), default=2) <= 1 else {}


def _other_headers(
    frame: pl.DataFrame, durations: dict[str, int]
) -> tuple[str, str | None, str | None]:
    """The columns of the rows' ages, of the ultimate rates, and of those rates' own ages."""
    others = [header for header in frame.columns if header not in durations]
    age = find(frame, (*ISSUE_AGE, *AGE)) or frame.columns[0]
    ultimate = next((h for h in others if _ULTIMATE.fullmatch(_bare(h))), None)
    ages = (h for h in others if fold(h) in _ATTAINED_AGE or _AGE_OF_ULTIMATE.fullmatch(_bare(h)))
    return age, ultimate, next((header for header in ages if header != age), None)


def _stated_by(age_header: str) -> SelectBy | None:
    if fold(age_header) in ISSUE_AGE or "[x]" in age_header:
        return "issue_age"
    return "attained_age" if fold(age_header) in _ATTAINED_AGE else None


def _bare(header: str) -> str:
    return re.sub(r"[\s._{}]", "", header.casefold().removesuffix(".0").replace("−", "-"))
