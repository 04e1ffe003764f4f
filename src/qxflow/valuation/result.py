"""What `value` hands on."""

from dataclasses import dataclass

import polars as pl

from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Valued(StageResult):
    """Empty when the study has no valuation."""

    reserves: pl.DataFrame | None = None  # segment columns, basis, policies, reserve
