"""Reserves on the closed tables and on the references, with premium grids and risk."""

import datetime as dt

from qxflow.closure.result import Closed
from qxflow.graduation.result import Graduated
from qxflow.projection.result import Projected
from qxflow.quality.result import Consolidated
from qxflow.risk.portfolio import Tables, with_risk
from qxflow.study.reference import References
from qxflow.study.risk import Risk
from qxflow.study.valuation import Valuation
from qxflow.tasks.stage import stage
from qxflow.valuation.portfolio import value_portfolio
from qxflow.valuation.result import Valued
from qxflow.workspace import Workspace


@stage(gives="valued")
def value(
    consolidated: Consolidated,
    closed: Closed,
    segments: tuple[str, ...],
    reference: References | None,
    valuation: Valuation | None,
    valuation_date: dt.date,
    workspace: Workspace,
    graduated: Graduated,
    projected: Projected,
    risk: Risk | None,
    seed: int,
) -> Valued:
    if valuation is None:
        return Valued()
    valued = value_portfolio(
        consolidated,
        segments,
        closed.segments,
        reference,
        valuation,
        valuation_date,
        workspace,
    )
    if risk is None or valued.headline is None:
        return valued
    tables = Tables(graduated, projected, closed, reference)
    contracts = consolidated.contracts
    return with_risk(valued, contracts, tables, valuation, valuation_date, risk, seed, workspace)
