"""The mortality table in an XTbML document: ultimate, select or generational."""

import re

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.references.published_grid import YearsOf, quantity_of, table_of_cells
from qxflow.references.xtbml import SCALE_CONTENT, Block, Document

# Lapses, claims, recoveries, remarriage, selection factors and improvement scales.
_NOT_MORTALITY = {"5", "8", "14", "18", "50", "80", "82", "86", SCALE_CONTENT}
# The titles of the last two call them shifted, which they are not.
_NAMES = {"1577": "TGF 05", "1578": "TGH 05", "1579": "TF 00-02", "1580": "TH 00-02"}
_BY_BIRTH_YEAR = {"1577", "1578"}


def mortality_table(
    document: Document,
    *,
    name: str | None = None,
    table: int | None = None,
    issue_age: int | None = None,
    years_of: YearsOf | None = None,
    per: float = 1,
) -> Table:
    """A select and ultimate file gives its ultimate table, unless there is an `issue_age`."""
    if document.content_code in _NOT_MORTALITY:
        raise InputError(
            f"{document.name} is not a mortality table: it holds '{document.content}'.",
            "Give a table of death probabilities or survivors.",
        )
    name = name or _NAMES.get(document.identity, document.name)
    select = [block for block in document.blocks if "duration" in block.axes]
    ultimate = [block for block in document.blocks if block.axes == ("age",)]
    if issue_age is not None:
        select = select if table is None else [document.block(table)]
        ages, qx = _select_rates(name, select, ultimate, issue_age)
        return table_of_cells(f"{name}, issued at {issue_age}", ages, qx / per, "qx")
    block = (
        ultimate[0] if table is None and select and len(ultimate) == 1 else document.block(table)
    )
    if block.axes == ("age", "duration"):
        raise InputError(f"{name} has select rates.", "Give the age at entry as `issue_age`.")
    by_age = block.along("age")
    if by_age is None or set(block.axes) - {"age", "year"}:
        raise InputError(
            f"{name} is by {' and '.join(block.axis_names)}.",
            "Give a table by age, or age and year.",
        )
    by_birth = document.identity in _BY_BIRTH_YEAR or re.search(
        "birth|cohort|generation", " ".join(block.axis_names), re.IGNORECASE
    )
    return table_of_cells(
        name,
        by_age,
        block.values / per,
        quantity_of(by_age, block.values / per),
        block.along("year"),
        years_of or ("birth" if by_birth else "calendar"),
    )


def _select_rates(
    name: str, select: list[Block], ultimate: list[Block], issue_age: int
) -> tuple[Floats, Floats]:
    """Attained ages and their rates: the select period, then the ultimate table."""
    rows = [
        block
        for block in select
        if block.axes == ("age", "duration")
        and (~np.isnan(block.values[block.keys[:, 0] == issue_age])).any()
    ]
    if len(rows) != 1 or len(ultimate) > 1:
        raise InputError(
            f"{name} has no single row of select rates for the issue age {issue_age}.",
            "Give another `issue_age`, choose a `table`, or leave `issue_age` out.",
        )
    block = rows[0]
    row = (block.keys[:, 0] == issue_age) & ~np.isnan(block.values)
    # Files count the first policy year as 1, or as 0.
    ages = issue_age + block.keys[row, 1] - min(1.0, block.keys[:, 1].min())
    qx = block.values[row]
    for rest in ultimate:
        later = rest.keys[:, 0] > ages.max()
        ages, qx = np.append(ages, rest.keys[later, 0]), np.append(qx, rest.values[later])
    return ages, qx
