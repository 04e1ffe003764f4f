"""Adds the figures of `[risk]` to a study's valuation."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import polars as pl

from qxflow.closure.result import Closed
from qxflow.core.segments import Segment, split
from qxflow.core.table import Table
from qxflow.core.workspace import Workspace
from qxflow.graduation.comparison import Comparison
from qxflow.graduation.result import Graduated
from qxflow.graduation.select_factors import FittedSelection
from qxflow.projection.result import Projected
from qxflow.references.settings import References
from qxflow.risk.assess import assess
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Holdings, Shown
from qxflow.risk.result import ValuedWithRisk
from qxflow.risk.settings import Risk
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.bases import Ages
from qxflow.valuation.book import ContractFiles
from qxflow.valuation.inlining import inlined, interest_of
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import Valuation, groupings_of
from qxflow.valuation.spouses import Spouses


@dataclass(frozen=True)
class Tables:
    """What the earlier stages made of each segment."""

    graduated: Graduated
    projected: Projected
    closed: Closed
    reference: References | None
    spouses: Spouses
    ages: Ages = field(default_factory=Ages)
    exits: Exits = field(default_factory=dict)
    selections: Mapping[Segment, FittedSelection] = field(default_factory=dict)

    def estimate(self, segment: Segment) -> Estimate:
        """The projection where there is one, since contracts are valued on that."""
        closure, selection = self.closed.segments[segment], self.selections.get(segment)
        assert closure.closer is not None
        if closure.surface:
            fit = self.projected.segments[segment].selected
            return Estimate(fit, closure.closer, closure.surface, selection=selection)
        # The other candidates would travel to the workers with every batch.
        own = replace(self.graduated.segments[segment], comparison=Comparison(()))
        return Estimate(own.selected, closure.closer, closure.table, own.adjusted, selection)

    def main_references(self) -> dict[Segment, Table]:
        """Of the segments, and of their spouses."""
        lives = {
            life for segment in self.closed.segments for life in self.spouses.segments(segment)
        }
        found = {s: self.ages.references(self.reference, s) for s in sorted(lives)}
        return {segment: tables[0] for segment, tables in found.items() if tables}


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
        tables={segment: tables.ages.of(own.table) for segment, own in estimates.items()},
        spouses=tables.spouses,
        valuation=valuation,
        interest=interest_of(valuation.interest),
        date=date,
        workspace=workspace,
        exits=tables.exits,
        shown=_shown(valued, files.columns, settings),
    )
    risk = assess(holdings, estimates, closures, tables.main_references(), settings, seed)
    if risk is None:
        return valued
    findings = (*valued.findings, *risk.findings)
    both = replace(valued, frames=valued.frames | risk.frames(), findings=findings)
    return ValuedWithRisk(risk=risk, **vars(both))


def _shown(valued: Valued, segments: Sequence[str], settings: Risk) -> Shown:
    """The values that the totals of the reserve show, so that the risk tells no more."""
    if not settings.by or "reserves_by" not in valued.frames:
        return {}
    parts = split(valued.frames["reserves_by"].drop_nulls("value"), segments)
    return {
        name: {s: rows.filter(column=pl.lit(name))["value"].to_list() for s, rows in parts.items()}
        for name in groupings_of(settings.by)
    }
