"""What a doubt about the level of mortality may cost on the reserve."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.segments import Segment, split
from qxflow.valuation.result import Valued
from qxflow.valuation.shocks import FACTORS


def with_reserve_effects(
    findings: Iterable[Finding], valued: Valued, segments: Sequence[str]
) -> Iterator[Finding]:
    """A finding about one segment moves that segment's part of the whole reserve."""
    slopes = _slopes(valued, segments)
    for finding in findings:
        effect, segment = finding.effect, finding.segment
        if slopes and effect.level is not None and effect.reserve is None:
            slope = (
                slopes.get(segment, 0.0) if segment and segment.columns else sum(slopes.values())
            )
            effect = replace(effect, reserve=abs(effect.level * slope))
        yield replace(finding, effect=effect)


def _slopes(valued: Valued, segments: Sequence[str]) -> dict[Segment, float]:
    """The share by which the whole reserve moves, for each unit of change in a segment's level.

    Each shock counts only the contracts that it raises, so the two together count each once:
    death cover with a positive sign, and annuities with a negative one.
    """
    shocks = valued.frames.get("reserve_shocks")
    if shocks is None or valued.headline is None or not valued.headline.reserve:
        return {}
    change = pl.col("shock").replace_strict(FACTORS, default=None) - 1
    slope = (pl.col("increase") / change).sum() / valued.headline.reserve
    return {segment: rows.select(slope).item() for segment, rows in split(shocks, segments).items()}
