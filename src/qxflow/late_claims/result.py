"""What `develop` hands on."""

from dataclasses import dataclass

from qxflow.experience import Experience
from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Developed(StageResult):
    """The experience with its share of deaths known and its late deaths."""

    experience: Experience
