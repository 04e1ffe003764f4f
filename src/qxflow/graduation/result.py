"""The result of the `graduate` stage, and its files in a release."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment, stack
from qxflow.core.spans import Spans, written
from qxflow.core.stage_result import StageResult
from qxflow.core.table import Table
from qxflow.graduation.comparison import Comparison
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.trend import Trend


@dataclass(frozen=True, kw_only=True)
class SegmentGraduation:
    experience: Experience  # as fitted: its ages, years and weights
    selected: GraduationFit
    table: Table  # the selected fit after `improvement` and coherence, not yet closed
    comparison: Comparison
    references: tuple[Table, ...] = ()  # as period tables, at the date of the experience
    trend: Trend | None = None
    improvement: Floats | None = None  # what multiplies q, by age
    ceiling: Floats | None = None  # the men's q that the women's are held to; NaN where none
    above_men: dict[str, Spans] = field(default_factory=dict)  # by the label of each fit

    def adjusted(self, qx: Floats) -> Floats:
        """What `table` would hold, had the selected fit given these rates (ages last)."""
        if self.improvement is not None:
            qx = np.minimum(qx * self.improvement, 1.0)
        return qx if self.ceiling is None else np.fmin(qx, self.ceiling)


@dataclass(frozen=True, kw_only=True)
class Graduated(StageResult):
    """The segments that could be fitted; a finding names each of the others.

    `actual_expected` is against the references, and covers those others too.
    """

    segments: dict[Segment, SegmentGraduation]
    unfitted: dict[Segment, Comparison] = field(default_factory=dict)
    actual_expected: dict[Segment, pl.DataFrame] = field(default_factory=dict)

    def release_frames(self) -> dict[str, pl.DataFrame]:
        fitted = {s: g.comparison for s, g in self.segments.items()}
        frames = {
            "fits": {s: self._fits(s, c) for s, c in (fitted | self.unfitted).items()},
            "fitted_rates": {s: _rates(comparison) for s, comparison in fitted.items()},
            "fit_parameters": {s: _parameters(comparison) for s, comparison in fitted.items()},
            "fit_by_year": {s: g.trend.years for s, g in self.segments.items() if g.trend},
            "actual_expected": self.actual_expected,
        }
        return {name: stack(parts) for name, parts in frames.items() if parts}

    def _fits(self, segment: Segment, comparison: Comparison) -> pl.DataFrame:
        above = self.segments[segment].above_men if segment in self.segments else {}
        ages = [written(above.get(label, ())) or None for label in comparison.fits]
        return comparison.to_frame().select(
            pl.exclude("reason"),
            pl.Series("above_men_at", ages, pl.String),
            pl.lit(comparison.candidates[0].fit.cells.date, pl.Float64).alias("date"),
            "reason",
        )


def _rates(comparison: Comparison) -> pl.DataFrame:
    return pl.concat(
        fit.table().to_frame().select(pl.lit(label).alias("label"), pl.all())
        for label, fit in comparison.fits.items()
        if fit.converged
    )


def _parameters(comparison: Comparison) -> pl.DataFrame:
    rows = [
        (label, fit.formula, name, float(value))
        for label, fit in comparison.fits.items()
        for name, value in fit.parameters.items()
        if isinstance(value, int | float)
    ]
    return pl.DataFrame(rows, ["label", "formula", "parameter", "value"], orient="row")
