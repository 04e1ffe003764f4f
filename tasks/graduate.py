"""Smooth each segment's rates, test the fits and select one."""

import datetime as dt

from qxflow.graduation.portfolio import graduate_portfolio
from qxflow.graduation.result import Graduated
from qxflow.late_claims.result import Developed
from qxflow.study.graduation import Graduation
from qxflow.study.reference import References
from qxflow.tasks.stage import stage


@stage(gives="graduated")
def graduate(
    developed: Developed,
    graduation: Graduation,
    reference: References | None,
    valuation_date: dt.date,
) -> Graduated:
    return graduate_portfolio(developed.experience, graduation, reference, valuation_date)
