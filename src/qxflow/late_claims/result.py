"""The result of the `develop` stage: the experience with its allowance for late claims."""

from dataclasses import dataclass, field, replace

import polars as pl

from qxflow.core.experience import Experience
from qxflow.core.stage_result import StageResult
from qxflow.late_claims.chain_ladder import Development
from qxflow.late_claims.outstanding import Outstanding

_PUBLISHED = (
    "days",
    "exposure",
    "deaths",
    "late_deaths",
    "exposure_amount",
    "deaths_amount",
    "late_deaths_amount",
    "exposure_amount_squared",
    "initial_exposure",
    "share_known",
    "width",
    "in_open_group",
)


@dataclass(frozen=True, kw_only=True)
class Developed(StageResult):
    """The experience with its completion factors and its IBNR deaths.

    `development` is the chain ladder on all deaths together, if one was run, and `groups` are
    those developed apart.
    """

    experience: Experience
    development: Development | None = None
    groups: dict[str, Development] = field(default_factory=dict)
    period_months: int = 1
    outstanding: Outstanding | None = None  # only extracts say when deaths are reported
    policy_years: Experience | None = None  # also by issue age and duration

    def release_frames(self) -> dict[str, pl.DataFrame]:
        cells = self.experience.frame
        # Inputs without dates leave these two blank, so that the file always has its columns.
        blank = {name: pl.lit(None, pl.Int64) for name in ("year", "days") if name not in cells}
        cells = cells.with_columns(**blank)
        axes = replace(self.experience, frame=cells).axes
        frames = {"experience": cells.select(*axes, *(c for c in _PUBLISHED if c in cells))}
        if self.development is not None:
            ladders = [("all", self.development), *self.groups.items()]
            frames["triangle"] = self.development.triangle.to_frame()
            frames["development"] = pl.concat(
                ladder.by_delay().select(pl.lit(group).alias("group"), pl.all())
                for group, ladder in ladders
            )
        return frames
