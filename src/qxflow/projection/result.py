"""What `project` hands on."""

from dataclasses import dataclass, field

from qxflow.fits import Fit
from qxflow.segments import Segment
from qxflow.stage_result import StageResult
from qxflow.table import Table


@dataclass(frozen=True, kw_only=True)
class SegmentProjection:
    selected: Fit
    table: Table  # the fitted ages, from the first year observed to the horizon, not yet closed


@dataclass(frozen=True, kw_only=True)
class Projected(StageResult):
    """Empty when the study has no projection."""

    segments: dict[Segment, SegmentProjection] = field(default_factory=dict)
