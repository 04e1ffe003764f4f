"""Rates of each exit by policy year."""

from qxflow.decrements.result import Decremented
from qxflow.decrements.studying import study_decrements
from qxflow.exposure.result import Exposed
from qxflow.late_claims.result import Developed
from qxflow.tasks.stage import stage


@stage(gives="decremented")
def decrement(exposed: Exposed, developed: Developed) -> Decremented:
    if exposed.policy_years is None or developed.policy_years is None:
        return Decremented()
    return study_decrements(developed.policy_years, exposed.policy_years.exits)
