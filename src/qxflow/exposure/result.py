"""What `expose` hands on."""

from dataclasses import dataclass

from qxflow.experience import Experience
from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Exposed(StageResult):
    experience: Experience
