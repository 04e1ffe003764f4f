"""What `expose` hands on."""

from dataclasses import dataclass

from qxflow.core.experience import Experience
from qxflow.core.stage_result import StageResult
from qxflow.exposure.report_dates import Reporting


@dataclass(frozen=True, kw_only=True)
class Exposed(StageResult):
    """`reporting` is only there for extracts."""

    experience: Experience
    reporting: Reporting | None = None
