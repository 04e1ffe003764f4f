"""The result of the `analyse` stage, and its files in a release."""

from dataclasses import dataclass, field

import polars as pl

from qxflow.analysis.drivers import drivers_frame
from qxflow.analysis.explanation import Explanation
from qxflow.analysis.factor import Factor
from qxflow.analysis.ratios import Doubt
from qxflow.analysis.views import Published
from qxflow.core.disclosure import FEWEST_LIVES
from qxflow.core.stage_result import StageResult


@dataclass(frozen=True, kw_only=True, eq=False)
class DecrementAnalysis:
    """A decrement without exits has no `explanation`. `views` are the explorer's cells.

    `excess` says that some lives count under several values of a factor.
    """

    ratios: pl.DataFrame
    explanation: Explanation | None
    factors: dict[str, Factor]
    views: tuple[Published, ...]
    doubt: Doubt
    excess: bool = False


@dataclass(frozen=True, kw_only=True)
class Analysed(StageResult):
    """Death comes first. `references` name the tables that expected deaths are on.

    `own_table` says that some segments have none, and are set against the study's own.
    """

    decrements: dict[str, DecrementAnalysis] = field(default_factory=dict)
    references: tuple[str, ...] = ()
    own_table: bool = False
    fewest_lives: int = FEWEST_LIVES

    def release_frames(self) -> dict[str, pl.DataFrame]:
        explained = {name: d.explanation for name, d in self.decrements.items() if d.explanation}
        frames = {
            "analysis": {name: each.ratios for name, each in self.decrements.items()},
            "factors": {name: each.multipliers for name, each in explained.items()},
            "drivers": {name: drivers_frame(each.tried) for name, each in explained.items()},
        }
        return {file: _stacked(parts) for file, parts in frames.items() if parts}


def _stacked(frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(
        frame.select(pl.lit(name).alias("decrement"), pl.all()) for name, frame in frames.items()
    )
