"""The reference tables that are known by name: the French regulatory ones, and the SOA's."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from qxflow.core.errors import InputError, suggestion
from qxflow.core.table import Table
from qxflow.references.published_grid import table_of_cells
from qxflow.references.shifts import AGE_SHIFTS, shifted
from qxflow.references.soa import soa_file, soa_number
from qxflow.references.xtbml import read_document
from qxflow.references.xtbml_tables import mortality_table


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


def reference(name: str | int) -> Table:
    """A shipped table, such as "TGF 05", or one of the SOA's, such as 1136 or "SOA 1136"."""
    if (number := soa_number(name)) is not None:
        return mortality_table(read_document(soa_file(number)))
    known = shipped_name(str(name))
    if known in SHIFTED:
        return shifted(reference(SHIFTED[known]), AGE_SHIFTS[SHIFTED[known]], known)
    table = _load(known)
    return Table(
        table.ages,
        table.qx,
        years=table.years,
        name=known,
        date=SHIPPED[known].date,
        by_generation=table.by_generation,
    )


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
