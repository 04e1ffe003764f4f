"""Smooth each segment's rates, test the fits and select one."""

import datetime as dt

from qxflow.graduation.portfolio import graduate_portfolio
from qxflow.graduation.result import Graduated
from qxflow.late_claims.result import Developed
from qxflow.study.graduation import Graduation
from qxflow.study.reference import References
from qxflow.tasks.stage import stage
from qxflow.workspace import Workspace


@stage(gives="graduated")
def graduate(
    developed: Developed,
    graduation: Graduation,
    reference: References | None,
    valuation_date: dt.date,
    workspace: Workspace,
) -> Graduated:
    experience = developed.experience
    return graduate_portfolio(experience, graduation, reference, valuation_date, workspace.map)
