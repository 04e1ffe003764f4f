"""Smooth each segment's rates, test the fits and select one."""

import datetime as dt

from qxflow.core.workspace import Workspace
from qxflow.graduation.against_references import Observed
from qxflow.graduation.graduate_segments import graduate_portfolio
from qxflow.graduation.result import Graduated
from qxflow.graduation.selecting import Selected
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.references.settings import References
from qxflow.tasks.stage import stage


@stage(gives="graduated")
def graduate(
    developed: Developed,
    selected: Selected,
    graduation: Graduation,
    reference: References | None,
    valuation_date: dt.date,
    workspace: Workspace,
) -> Graduated:
    observed = Observed(developed.experience, developed.policy_years)
    return graduate_portfolio(
        selected.experience, graduation, reference, valuation_date, workspace.map, observed
    )
