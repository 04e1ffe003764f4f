"""The tables on which each segment is valued."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qxflow.closure.open_reference import closed_reference, ended
from qxflow.closure.result import SegmentClosure
from qxflow.core.conventions import TableBasis
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.references.choice import as_published
from qxflow.references.settings import References
from qxflow.valuation.engine import Tables
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.survival import Reach

EXPERIENCE = "experience"
EXPERIENCE_PERIOD = "experience_period"
BY_AMOUNT = "experience_by_amount"
REFERENCE = "reference"

# One segment's tables, by the name of the basis.
Bases = dict[str, Tables]


def tables_of(
    segment: Segment,
    tables: Mapping[Segment, Table],
    spouses: Spouses,
    partners: Sequence[Segment] = (),
) -> Tables:
    return [tables.get(one) for one in (*spouses.segments(segment), *partners)]


@dataclass(frozen=True)
class Ages:
    """The bases of some lives' attained ages, and of their issue ages.

    Issue ages that nobody states are taken on each table's own basis, so as to read its select
    rates as they were published.
    """

    attained: TableBasis = "nearest"
    at_issue: TableBasis | None = None

    def of(self, table: Table) -> Table:
        own: TableBasis = "last" if table.issue_age_basis == "last" else "nearest"
        return table.on_basis(self.attained, self.at_issue or own)

    def of_each(self, tables: Mapping[Segment, Table]) -> dict[Segment, Table]:
        return {segment: self.of(table) for segment, table in tables.items()}

    def references(self, reference: References | None, segment: Segment) -> list[Table]:
        return [closed_reference(self.of(table)) for table in as_published(reference, segment)]


def for_birth_dates(table: Table, *, issue_ages: bool) -> Table:
    """For contracts given to the library. Their stated `issue_ages` are on the table's basis."""
    return ended(Ages("nearest", table.issue_age_basis if issue_ages else None).of(table))


def bases_of(
    segment: Segment,
    own: Mapping[str, Mapping[Segment, Table]],
    reference: References | None,
    spouses: Spouses,
    ages: Ages,
) -> Bases:
    """The study's `own` bases, then its references."""
    bases = {
        name: changed(tables_of(segment, tables, spouses), ages.of) for name, tables in own.items()
    }
    references = [ages.references(reference, one) for one in spouses.segments(segment)]
    for rank, table in enumerate(references[0]):
        name = table.name if rank else REFERENCE
        name = f"{name} ({rank + 1})" if name in bases else name
        bases[name] = [listed[rank] if rank < len(listed) else None for listed in references]
    return bases


def own_bases(
    closures: Mapping[Segment, SegmentClosure], by_amount: Mapping[Segment, Table] | None = None
) -> dict[str, dict[Segment, Table]]:
    bases = {EXPERIENCE: {segment: closure.basis for segment, closure in closures.items()}}
    if any(closure.surface for closure in closures.values()):
        bases[EXPERIENCE_PERIOD] = {segment: closure.table for segment, closure in closures.items()}
    if by_amount:
        # A segment without amounts keeps its table by lives.
        bases[BY_AMOUNT] = {s: by_amount.get(s, table) for s, table in bases[EXPERIENCE].items()}
    return bases


def reach_of(*bases: Tables) -> Reach:
    given = [table for tables in bases for table in tables if table]
    return Reach(
        max((table.last_age for table in given), default=0),
        max((table.select_period for table in given), default=0),
    )


def changed(tables: Tables, change: Callable[[Table], Table]) -> Tables:
    return [table and change(table) for table in tables]


def frozen(table: Table, year: int) -> Table:
    """The rates of one year for ever: at each age, those of the nearest year that has some."""
    if table.years is None:
        return table
    distance = np.where(np.isfinite(table.qx), np.abs(table.years - year), np.inf)
    qx = table.qx[np.arange(len(table.ages)), distance.argmin(axis=1)]
    return Table(table.ages, qx, name=table.name, select=table.select, age_basis=table.age_basis)
