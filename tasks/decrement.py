"""Rates of each exit by policy year."""

from qxflow.decrements.result import Decremented
from qxflow.late_claims.result import Developed
from qxflow.tasks.stage import stage


@stage(gives="decremented")
def decrement(developed: Developed) -> Decremented:
    return Decremented()
