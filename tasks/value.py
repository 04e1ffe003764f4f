"""Reserves on the closed tables and on the references, with premium grids."""

import datetime as dt

from qxflow.closure.result import Closed
from qxflow.quality.result import Consolidated
from qxflow.study.reference import References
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
) -> Valued:
    if valuation is None:
        return Valued()
    return value_portfolio(
        consolidated,
        segments,
        closed.segments,
        reference,
        valuation,
        valuation_date,
        workspace,
    )
