"""The reference tables that are known by name: the French regulatory ones, and the SOA's."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from qxflow.core.conventions import TableBasis
from qxflow.core.errors import InputError, suggestion
from qxflow.core.table import Table
from qxflow.references.generational import ScaleSource, generational
from qxflow.references.published_grid import table_of_cells
from qxflow.references.read_table import read_table
from qxflow.references.shifts import AGE_SHIFTS, shifted
from qxflow.references.soa import soa_file, soa_number


@dataclass(frozen=True)
class Shipped:
    """`soa` is the number of the SOA file that `scripts/build_references.py` builds it from."""

    description: str
    order: str
    soa: int
    date: float | None = None


SHIPPED = {
    "TD 88-90": Shipped("French men, 1988-1990", "27 April 1993", 32003, 1989.5),
    "TV 88-90": Shipped("French women, 1988-1990", "27 April 1993", 954, 1989.5),
    "TH 00-02": Shipped("French men, 2000-2002", "20 December 2005", 1580, 2001.5),
    "TF 00-02": Shipped("French women, 2000-2002", "20 December 2005", 1579, 2001.5),
    "TGH 05": Shipped("Male annuitants born 1900-2005", "1 August 2006", 1578),
    "TGF 05": Shipped("Female annuitants born 1900-2005", "1 August 2006", 1577),
}
SHIFTED = {f"{name} shifted": name for name in AGE_SHIFTS}
NAMES = (*SHIPPED, *SHIFTED)


def reference(
    name: str | int,
    *,
    base_year: int | None = None,
    improvement: ScaleSource | None = None,
    age_basis: TableBasis | None = None,
) -> Table:
    """A shipped table, such as "TGF 05", or one of the SOA's, such as 1136 or "SOA 1136".

    Its rates are as published: `age_basis` states their basis, and `Table.on_basis` converts them.
    With `base_year` and `improvement` (a scale such as "SOA 3610", its file, or a yearly rate),
    the table is generational.
    """
    number = soa_number(name)
    table = _shipped(shipped_name(str(name))) if number is None else read_table(soa_file(number))
    return generational(table.labelled(age_basis) if age_basis else table, base_year, improvement)


def as_table(table: Table | str | int) -> Table:
    """A table given as itself or by name."""
    return table if isinstance(table, Table) else reference(table)


def shipped_name(written: str) -> str:
    """The name of a shipped table, however its case, spaces and hyphens are written."""
    for name in NAMES:
        if file_stem(name) == file_stem(written):
            return name
    raise InputError(f"'{written}' is not a known table.", suggestion(written, NAMES))


def file_stem(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _shipped(name: str) -> Table:
    if name in SHIFTED:
        return shifted(_shipped(SHIFTED[name]), AGE_SHIFTS[SHIFTED[name]], name)
    return _load(name).replace(date=SHIPPED[name].date)


@cache
def _load(name: str) -> Table:
    """A file has a line of survivors by age for each cohort, or one line for a period table."""
    text = (files(__package__) / "data" / f"{file_stem(name)}.csv").read_text("utf-8")
    header, *lines = (line.split(",") for line in text.splitlines() if not line.startswith("#"))
    lx = np.array([[float(cell or "nan") for cell in line[1:]] for line in lines])
    ages = np.tile(np.array(header[1:], dtype=float), len(lines))
    if len(lines) == 1:
        return table_of_cells(name, ages, lx.ravel(), "lx")
    cohorts = np.repeat([float(line[0]) for line in lines], lx.shape[1])
    return table_of_cells(name, ages, lx.ravel(), "lx", cohorts, "birth")
