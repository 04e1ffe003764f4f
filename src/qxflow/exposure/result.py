"""What `expose` hands on."""

from dataclasses import dataclass
from typing import Any

from qxflow.experience import Experience
from qxflow.late_claims.reporting import Reporting
from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Exposed(StageResult):
    """`reporting` is only there for extracts, and `completion` for published life tables."""

    experience: Experience
    reporting: Reporting | None = None
    completion: Any = None
