"""What `project` hands on."""

from dataclasses import dataclass, field

from qxflow.projection.fit import ProjectionFit
from qxflow.segments import Segment
from qxflow.stage_result import StageResult
from qxflow.table import Table


@dataclass(frozen=True, kw_only=True)
class SegmentProjection:
    selected: ProjectionFit
    table: Table  # the fitted ages, from the first year observed to the horizon, not yet closed
    extended: Table | None = None  # a positioned table, at every age of its reference


@dataclass(frozen=True, kw_only=True)
class Projected(StageResult):
    """Empty when the study has no projection."""

    segments: dict[Segment, SegmentProjection] = field(default_factory=dict)
