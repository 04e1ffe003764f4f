"""The result of the `decrement` stage, and its files in a release."""

from dataclasses import dataclass, field

from qxflow.core.arrays import Floats
from qxflow.core.segments import Segment
from qxflow.core.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Decremented(StageResult):
    """Rates are by segment and decrement, for each policy year from the first.

    `fitted` are the published ones. `at_year_end` are those that a valuation takes at the end of
    each policy year, and differ only where many exits fall on an anniversary.
    """

    fitted: dict[Segment, dict[str, Floats]] = field(default_factory=dict)
    at_year_end: dict[Segment, dict[str, Floats]] = field(default_factory=dict)
