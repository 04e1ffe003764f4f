"""The result of the `estimate` stage: crude rates by age, estimator and year."""

from dataclasses import dataclass

import polars as pl

from qxflow.core.segments import Segment, stack
from qxflow.core.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Estimated(StageResult):
    rates: dict[Segment, pl.DataFrame]  # age, qx, lower, upper, by the first estimator listed
    compared: pl.DataFrame | None = None  # the same by `estimator`, when there are several
    by_year: pl.DataFrame | None = None  # by `estimator` and `year`, when there are years

    def release_frames(self) -> dict[str, pl.DataFrame]:
        frames = {
            "crude": stack(self.rates),
            "crude_by_estimator": self.compared,
            "crude_by_year": self.by_year,
        }
        return {name: frame for name, frame in frames.items() if frame is not None}
