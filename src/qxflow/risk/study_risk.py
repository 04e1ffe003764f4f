"""Adds the figures of `[risk]` to a study's valuation."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from qxflow.closure.open_reference import closed_reference
from qxflow.closure.result import Closed
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.core.workspace import Workspace
from qxflow.graduation.comparison import Comparison
from qxflow.graduation.result import Graduated
from qxflow.projection.result import Projected
from qxflow.references.choice import references_for
from qxflow.references.settings import References
from qxflow.risk.assess import assess
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Holdings
from qxflow.risk.result import ValuedWithRisk
from qxflow.risk.settings import Risk
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.inlining import inlined, interest_of
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses


@dataclass(frozen=True)
class Tables:
    """What the earlier stages made of each segment."""

    graduated: Graduated
    projected: Projected
    closed: Closed
    reference: References | None
    spouses: Spouses

    def estimate(self, segment: Segment) -> Estimate:
        """The projection where there is one, since contracts are valued on that."""
        closure = self.closed.segments[segment]
        assert closure.closer is not None
        if closure.surface:
            fit = self.projected.segments[segment].selected
            return Estimate(fit, closure.closer, closure.surface)
        # The other candidates would travel to the workers with every batch.
        own = replace(self.graduated.segments[segment], comparison=Comparison(()))
        return Estimate(own.selected, closure.closer, closure.table, own.adjusted)

    def main_references(self) -> dict[Segment, Table]:
        """Of the segments, and of their spouses."""
        lives = {
            life for segment in self.closed.segments for life in self.spouses.segments(segment)
        }
        return {
            s: closed_reference(found[0])
            for s in sorted(lives)
            if (found := references_for(self.reference, s))
        }


def with_risk(
    valued: Valued,
    contracts: Sequence[Path],
    tables: Tables,
    valuation: Valuation,
    date: dt.date,
    settings: Risk,
    seed: int,
    workspace: Workspace,
) -> Valued:
    valuation, closures = inlined(valuation), tables.closed.segments
    estimates = {segment: tables.estimate(segment) for segment in closures}
    files = ContractFiles.survey(contracts, next(iter(estimates)).columns, valuation, date)
    holdings = Holdings(
        partitions=[partial(files.read, path) for path in files.paths],
        tables={segment: estimate.table for segment, estimate in estimates.items()},
        spouses=tables.spouses,
        valuation=valuation,
        interest=interest_of(valuation.interest),
        date=date,
        workspace=workspace,
    )
    risk = assess(holdings, estimates, closures, tables.main_references(), settings, seed)
    if risk is None:
        return valued
    findings = (*valued.findings, *risk.findings)
    both = replace(valued, frames=valued.frames | risk.frames(), findings=findings)
    return ValuedWithRisk(risk=risk, **vars(both))
