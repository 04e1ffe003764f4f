"""What `estimate` hands on."""

from dataclasses import dataclass

import polars as pl

from qxflow.segments import Segment
from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Estimated(StageResult):
    rates: dict[Segment, pl.DataFrame]  # age, qx, lower, upper, by the first estimator listed
