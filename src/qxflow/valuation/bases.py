"""The tables on which each segment is valued."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from qxflow.closure.result import SegmentClosure
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.references.choice import references_for
from qxflow.references.settings import References
from qxflow.valuation.contract_columns import SPOUSE_TABLES
from qxflow.valuation.engine import Tables

EXPERIENCE = "experience"
EXPERIENCE_PERIOD = "experience_period"
REFERENCE = "reference"

# One segment's tables, by the name of the basis.
Bases = dict[str, Tables]


def table_segments(segment: Segment) -> list[Segment]:
    """Whose tables a segment's contracts number: its own, then a male and a female spouse's."""
    pairs = list(zip(segment.columns, segment.values, strict=True))
    spouses = [
        tuple(sex if column == "sex" else value for column, value in pairs) for sex in SPOUSE_TABLES
    ]
    return [segment, *(replace(segment, values=values) for values in spouses)]


def tables_of(segment: Segment, tables: Mapping[Segment, Table]) -> Tables:
    return [tables.get(one) for one in table_segments(segment)]


def bases_of(
    segment: Segment, closures: Mapping[Segment, SegmentClosure], reference: References | None
) -> Bases:
    bases = {EXPERIENCE: tables_of(segment, {s: closure.basis for s, closure in closures.items()})}
    if any(closure.surface for closure in closures.values()):
        periods = {s: closure.table for s, closure in closures.items()}
        bases[EXPERIENCE_PERIOD] = tables_of(segment, periods)
    references = [references_for(reference, one) for one in table_segments(segment)]
    for rank, table in enumerate(references[0]):
        name = table.name if rank else REFERENCE
        name = f"{name} ({rank + 1})" if name in bases else name
        bases[name] = [listed[rank] if rank < len(listed) else None for listed in references]
    return bases


def last_age_of(*bases: Tables) -> int:
    return max((table.last_age for tables in bases for table in tables if table), default=0)


def changed(tables: Tables, change: Callable[[Table], Table]) -> Tables:
    return [table and change(table) for table in tables]


def frozen(table: Table, year: int) -> Table:
    """The rates of one year for ever: at each age, those of the nearest year that has some."""
    if table.years is None:
        return table
    distance = np.where(np.isfinite(table.qx), np.abs(table.years - year), np.inf)
    qx = table.qx[np.arange(len(table.ages)), distance.argmin(axis=1)]
    return Table(table.ages, qx, name=table.name)
