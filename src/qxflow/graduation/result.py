"""What `graduate` hands on."""

from dataclasses import dataclass

from qxflow.experience import Experience
from qxflow.fits import Fit
from qxflow.segments import Segment
from qxflow.stage_result import StageResult
from qxflow.table import Table


@dataclass(frozen=True, kw_only=True)
class SegmentGraduation:
    experience: Experience  # as fitted: its ages, years and weights
    selected: Fit
    table: Table  # the selected fit after `improvement` and coherence, not yet closed


@dataclass(frozen=True, kw_only=True)
class Graduated(StageResult):
    """The segments that could be fitted; a finding names each of the others."""

    segments: dict[Segment, SegmentGraduation]
