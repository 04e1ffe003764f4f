"""The result of the `project` stage, and its files in a release."""

from dataclasses import dataclass, field

import polars as pl

from qxflow.core.segments import Segment, stack
from qxflow.core.stage_result import StageResult
from qxflow.core.table import Table
from qxflow.projection.comparison import ProjectionComparison
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.tests_of_fit import SurfaceAssessment


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What stands behind a projection. `parameters` covers every fit; the rest, the selected."""

    comparison: ProjectionComparison
    assessment: SurfaceAssessment
    parameters: pl.DataFrame
    index_paths: pl.DataFrame
    index_tests: pl.DataFrame
    fans: tuple[pl.DataFrame, ...]

    def frames(self) -> dict[str, pl.DataFrame]:
        backtests = [
            candidate.backtest.by_year.select(pl.lit(candidate.label).alias("label"), pl.all())
            for candidate in self.comparison.candidates
            if candidate.backtest
        ]
        tests = self.assessment
        return {
            "projection_fits": self.comparison.to_frame(),
            "projection_parameters": self.parameters,
            "projection_backtest": pl.concat(backtests or [pl.DataFrame()]),
            "projection_indices": self.index_paths,
            "projection_index_tests": self.index_tests,
            "projection_residuals": tests.margins,
            "projection_chi_square": tests.chi_square,
            "projection_expectancies": tests.expectancies.join(
                tests.slopes, on="age", maintain_order="left"
            ),
            "projection_fans": pl.concat(self.fans or [pl.DataFrame()]),
        }


@dataclass(frozen=True, kw_only=True)
class SegmentProjection:
    selected: ProjectionFit
    table: Table  # the fitted ages, from the first year observed to the horizon, not yet closed
    evidence: Evidence
    reference: Table | None = None  # the one on which it is positioned, or the first of two


@dataclass(frozen=True, kw_only=True)
class Projected(StageResult):
    """Empty when the study has no projection. A finding names each segment that has none."""

    segments: dict[Segment, SegmentProjection] = field(default_factory=dict)
    unfitted: dict[Segment, ProjectionComparison] = field(default_factory=dict)

    def release_frames(self) -> dict[str, pl.DataFrame]:
        each = {s: p.evidence.frames() for s, p in self.segments.items()}
        each |= {s: {"projection_fits": failed.to_frame()} for s, failed in self.unfitted.items()}
        by_name: dict[str, dict[Segment, pl.DataFrame]] = {}
        for segment, frames in each.items():
            for name, frame in frames.items():
                if not frame.is_empty():
                    by_name.setdefault(name, {})[segment] = frame
        return {name: stack(parts) for name, parts in by_name.items()}
