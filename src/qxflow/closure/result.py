"""The result of the `close` stage, and its files in a release."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from qxflow.closure.closer import Closer
from qxflow.closure.closing import Closing
from qxflow.closure.evidence import Evidence
from qxflow.closure.life_table import life_table
from qxflow.core.arrays import Floats
from qxflow.core.segments import Segment, stack
from qxflow.core.stage_result import StageResult
from qxflow.core.table import Table


@dataclass(frozen=True, kw_only=True)
class SegmentClosure:
    """Closed tables have `fitted_ages`, outside which their rates are the closure's."""

    table: Table  # the closed period table
    surface: Table | None = None  # the closed projection
    closing: Closing | None = None  # of the graduation
    surface_closing: Closing | None = None  # of the projection
    alternatives: dict[str, Table] = field(default_factory=dict)  # `basis` by two other methods
    references: tuple[Table, ...] = ()
    evidence: Evidence | None = None

    @property
    def basis(self) -> Table:
        """The table on which contracts are valued."""
        return self.surface or self.table

    @property
    def closer(self) -> Closer | None:
        """What closes other fitted rates, such as simulated ones, exactly as `basis` was."""
        closing = self.surface_closing or self.closing
        return closing.closer if closing else None

    def with_select_factors(self, factors: Floats) -> "SegmentClosure":
        return replace(
            self,
            table=self.table.with_select_factors(factors),
            surface=self.surface and self.surface.with_select_factors(factors),
            alternatives={n: t.with_select_factors(factors) for n, t in self.alternatives.items()},
        )


@dataclass(frozen=True, kw_only=True)
class Closed(StageResult):
    segments: dict[Segment, SegmentClosure]

    def with_select_factors(self, factors: Mapping[Segment, Floats]) -> "Closed":
        segments = {
            segment: closure.with_select_factors(factors[segment])
            if segment in factors
            else closure
            for segment, closure in self.segments.items()
        }
        return replace(self, segments=segments)

    def release_frames(self) -> dict[str, pl.DataFrame]:
        tables = {segment: closure.table for segment, closure in self.segments.items()}
        surfaces = {s: closure.surface for s, closure in self.segments.items() if closure.surface}
        frames = {
            "table": {s: _with_basis(life_table(table), table) for s, table in tables.items()},
            "projection": {s: _with_basis(t.to_frame(), t) for s, t in surfaces.items()},
            "select": {s: _with_basis(t.select_frame(), t) for s, t in tables.items() if t.select},
        }
        return {name: stack(parts) for name, parts in frames.items() if parts}


def _with_basis(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A file says so unless it runs from exact age, since it may be another study's reference."""
    stated = table.age_basis != "nearest"
    return frame.with_columns(age_basis=pl.lit(table.age_basis)) if stated else frame
