"""What `expose` hands on."""

from dataclasses import dataclass

import polars as pl

from qxflow.experience import Experience
from qxflow.late_claims.reporting import Reporting
from qxflow.life_tables.completion import Completed
from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Exposed(StageResult):
    """`reporting` is only there for extracts, and `completion` for published life tables."""

    experience: Experience
    reporting: Reporting | None = None
    completion: Completed | None = None

    def release_frames(self) -> dict[str, pl.DataFrame]:
        return self.completion.release_frames() if self.completion else {}
