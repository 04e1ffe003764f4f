"""The mortality table in an XTbML document: ultimate, select or generational."""

import re
from dataclasses import replace

import numpy as np

from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.references.published_grid import YearsOf, quantity_of, table_of_cells
from qxflow.references.select_cells import SelectBy, SelectCells, select_table
from qxflow.references.xtbml import Block, Document
from qxflow.references.xtbml_metadata import require_total_mortality

# The titles of the last two call them shifted, which they are not.
_NAMES = {"1577": "TGF 05", "1578": "TGH 05", "1579": "TF 00-02", "1580": "TH 00-02"}
_BY_BIRTH_YEAR = {"1577", "1578"}
# AM92. Unlike the other tables of its series, nothing in its file tells.
_BY_ATTAINED_AGE = {"2360"}
_SELECT_AXES = ("age", "duration")
_GROUP = 5  # issue ages


def mortality_table(
    document: Document,
    *,
    name: str | None = None,
    table: int | None = None,
    issue_age: int | None = None,
    select_by: SelectBy | None = None,
    years_of: YearsOf | None = None,
    per: float = 1,
) -> Table:
    """A select and ultimate file gives both parts, unless `table` chooses one of them."""
    require_total_mortality(document)
    name = name or _NAMES.get(document.identity, document.name)
    document = replace(document, blocks=tuple(_per(block, per) for block in document.blocks))
    select, ultimate = _parts(document)
    chosen = None if table is None else document.block(table)
    if chosen is not None and (issue_age is None or chosen.axes == _SELECT_AXES):
        select = [chosen] if chosen.axes == _SELECT_AXES else []
        ultimate = [] if issue_age is None else ultimate
    if select and len(ultimate) <= 1:
        cells = _select_cells(name, document, select, select_by)
        rest = _ultimate(name, cells, ultimate[0]) if ultimate else None
        return select_table(cells, rest, issue_age)
    if issue_age is not None:
        raise InputError(
            f"{name} has no single row of select rates for the issue age {issue_age}.",
            "Choose a `table`, or leave `issue_age` out.",
        )
    return _by_age(name, document, document.block(table), years_of)


def _per(block: Block, per: float) -> Block:
    return replace(block, values=block.values / per)


def _parts(document: Document) -> tuple[list[Block], list[Block]]:
    """The select blocks and the ultimate ones. A select period of one year needs no axis."""
    select = [block for block in document.blocks if block.axes == _SELECT_AXES]
    by_age = [block for block in document.blocks if block.axes == ("age",)]
    called_select = ["select" in block.description.casefold() for block in by_age]
    if len(document.blocks) == 2 and called_select == [True, False]:
        first = by_age.pop(0)
        keys = np.column_stack([first.keys, np.ones(len(first.keys))])
        select = [replace(first, axis_names=("Age", "Duration"), keys=keys)]
    return select, by_age


def _select_cells(
    name: str, document: Document, blocks: list[Block], by: SelectBy | None
) -> SelectCells:
    blocks = [_each_issue_age(block) for block in blocks]
    keys = np.concatenate([block.keys for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    cells = SelectCells.of(name, keys[:, 0], keys[:, 1], values)
    said = re.search(r"q\[x-t\]|by attained age", blocks[0].description, re.IGNORECASE)
    told = said or cells.blank_as_by_attained_age or document.identity in _BY_ATTAINED_AGE
    return cells.by_issue_age() if by == "attained_age" or (by is None and told) else cells


def _each_issue_age(block: Block) -> Block:
    """Old tables have a row for five issue ages, under the first of them or the central one."""
    listed = np.unique(block.keys[:, 0])
    grouped = listed[0] % _GROUP == _GROUP // 2 or "and over" in block.description.casefold()
    if set(np.diff(listed)) != {_GROUP} or not grouped:
        return block
    keys = np.repeat(block.keys, _GROUP, axis=0)
    keys[:, 0] += np.tile(np.arange(_GROUP), len(block.keys)) - keys[:, 0] % _GROUP
    # A first group may be cut short by the single ages of infancy, which have their own block.
    kept = keys[:, 0] >= (listed[0] if listed[0] < _GROUP else 0)
    return replace(block, keys=keys[kept], values=np.repeat(block.values, _GROUP)[kept])


def _ultimate(name: str, select: SelectCells, block: Block) -> Table:
    """Some files list each ultimate rate under the issue age whose select period it follows."""
    ages = block.keys[:, 0]
    if np.array_equal(ages, select.ages):
        ages = select.likelier(ages, ages + select.period, block.values)
    return table_of_cells(name, ages, block.values, quantity_of(ages, block.values))


def _by_age(name: str, document: Document, block: Block, years_of: YearsOf | None) -> Table:
    ages = block.along("age")
    if ages is None or set(block.axes) - {"age", "year"}:
        raise InputError(
            f"{name} is by {' and '.join(block.axis_names)}.",
            "Give a table by age, or age and year.",
        )
    by_birth = document.identity in _BY_BIRTH_YEAR or re.search(
        "birth|cohort|generation", " ".join(block.axis_names), re.IGNORECASE
    )
    return table_of_cells(
        name,
        ages,
        block.values,
        quantity_of(ages, block.values),
        block.along("year"),
        years_of or ("birth" if by_birth else "calendar"),
    )
