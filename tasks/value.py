"""Reserves on the closed tables and on the references, with premium grids and risk."""

import datetime as dt
from dataclasses import replace

from qxflow.closure.result import Closed
from qxflow.core.workspace import Workspace
from qxflow.graduation.result import Graduated
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.quality.result import Consolidated
from qxflow.reading.sources import Source
from qxflow.references.settings import References
from qxflow.risk.settings import Risk
from qxflow.risk.study_risk import Tables, with_risk
from qxflow.tasks.stage import stage
from qxflow.valuation.cautions import stale_extracts
from qxflow.valuation.result import Valued
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.value_portfolio import value_portfolio


@stage(gives="valued")
def value(
    consolidated: Consolidated,
    closed: Closed,
    segments: tuple[str, ...],
    reference: References | None,
    valuation: Valuation | None,
    valuation_date: dt.date,
    workspace: Workspace,
    developed: Developed,
    graduated: Graduated,
    projected: Projected,
    risk: Risk | None,
    seed: int,
    contracts: tuple[Source, ...] = (),
) -> Valued:
    if valuation is None:
        return Valued()
    spouses = Spouses.by_exposure(valuation, closed.segments, developed.experience)
    valued = value_portfolio(
        consolidated,
        segments,
        closed.segments,
        reference,
        spouses,
        valuation,
        valuation_date,
        workspace,
    )
    if not contracts:  # a separate file of contracts has its own date
        stale = stale_extracts(consolidated.as_of, valuation_date)
        valued = replace(valued, findings=(*stale, *valued.findings))
    if risk is None or valued.headline is None:
        return valued
    tables = Tables(graduated, projected, closed, reference, spouses)
    files = consolidated.contracts
    return with_risk(valued, files, tables, valuation, valuation_date, risk, seed, workspace)
