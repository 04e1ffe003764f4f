"""The result of the `decrement` stage, and its files in a release."""

from dataclasses import dataclass, field

import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.segments import Segment, stack
from qxflow.core.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Decremented(StageResult):
    """Rates are by segment and decrement, for each policy year from the first.

    `fitted` are the published ones. `at_year_end` are those that a valuation takes at the end of
    each policy year, and differ only where many exits fall on an anniversary.
    """

    cells: pl.DataFrame | None = None  # by segment, decrement, issue age and duration
    rates: dict[Segment, pl.DataFrame] = field(default_factory=dict)
    fitted: dict[Segment, dict[str, Floats]] = field(default_factory=dict)
    at_year_end: dict[Segment, dict[str, Floats]] = field(default_factory=dict)

    def release_frames(self) -> dict[str, pl.DataFrame]:
        if self.cells is None:
            return {}
        return {"policy_years": self.cells, "decrements": stack(self.rates)}
