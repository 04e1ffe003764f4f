"""Allow for the deaths that are incurred but not reported (IBNR)."""

from qxflow.exposure.result import Exposed
from qxflow.late_claims.developing import develop_late_claims
from qxflow.late_claims.result import Developed
from qxflow.late_claims.settings import LateClaims
from qxflow.tasks.stage import stage


@stage(gives="developed")
def develop(exposed: Exposed, late_claims: LateClaims) -> Developed:
    return develop_late_claims(exposed, late_claims)
