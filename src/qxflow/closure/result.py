"""What `close` hands on."""

from dataclasses import dataclass

from qxflow.segments import Segment
from qxflow.stage_result import StageResult
from qxflow.table import Table


@dataclass(frozen=True, kw_only=True)
class SegmentClosure:
    table: Table  # the closed period table
    surface: Table | None = None  # the closed projection

    @property
    def basis(self) -> Table:
        """The table on which contracts are valued."""
        return self.surface or self.table


@dataclass(frozen=True, kw_only=True)
class Closed(StageResult):
    segments: dict[Segment, SegmentClosure]
