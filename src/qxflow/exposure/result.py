"""The result of the `expose` stage: a study's experience, before late claims."""

from dataclasses import dataclass

from qxflow.core.experience import Experience
from qxflow.core.stage_result import StageResult
from qxflow.exposure.early_years import EarlyYears
from qxflow.exposure.policy_years import PolicyYears
from qxflow.exposure.report_dates import Reporting


@dataclass(frozen=True, kw_only=True)
class Exposed(StageResult):
    """Only a study of extracts has `reporting`, from which late claims are estimated.

    Only a study by duration has `policy_years`.
    """

    experience: Experience
    reporting: Reporting | None = None
    policy_years: PolicyYears | None = None
    early_years: EarlyYears | None = None
