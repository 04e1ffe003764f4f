"""Fit the select factors, and take them out of the experience."""

from qxflow.core.errors import InputError
from qxflow.exposure.result import Exposed
from qxflow.graduation.selecting import Selected, fit_select_period, ignored_selection
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.tasks.stage import stage


@stage(gives="selected")
def select(exposed: Exposed, developed: Developed, graduation: Graduation) -> Selected:
    if not graduation.select_period:
        findings = () if graduation.select_years else ignored_selection(exposed.early_years)
        return Selected(experience=developed.experience, findings=findings)
    if developed.policy_years is None:
        raise InputError(
            "`select_period` goes by policy year, which the counts do not give.",
            "Map columns to `issue_age` and `duration`, or remove `select_period`.",
        )
    return fit_select_period(developed.experience, developed.policy_years, graduation)
