"""What to say of when in the policy year the exits fall, and of segments that have none."""

from collections.abc import Iterator, Sequence

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.segments import split
from qxflow.exposure.duration_cells import DEATH
from qxflow.exposure.policy_years import Exits

# With so many exits expected, chance gives none once in twenty.
_EXPECTED = 3.0


def about_timing(exits: Exits) -> Iterator[Finding]:
    for name, count in exits.on_anniversary.items():
        fact = Message(
            "{count:,} exits by {decrement}, or {share:.0%} of them, are dated on an anniversary. "
            "They count in the policy year that starts that day, and a valuation takes them "
            "before that day's premium.",
            count=count,
            decrement=name,
            share=count / exits.cells.filter(decrement=name)["exits"].sum(),
        )
        yield Finding("exits_on_anniversary", fact)
    for name in exits.bunched:
        yield _bunched(name, exits.whole_years)
    if count := exits.before_observation:
        fact = Plural(
            "{count:,} exit is dated on an anniversary that is its contract's first day observed. "
            "It ends a policy year that was not observed, and is left out.",
            "{count:,} exits are dated on an anniversary that is their contract's first day "
            "observed. They end a policy year that was not observed, and are left out.",
            count,
            count=count,
        )
        yield Finding("exits_before_observation", fact)


def without_exits(cells: pl.DataFrame, segments: Sequence[str]) -> Iterator[Finding]:
    """The segments that have no exit by a decrement, where the whole study's rate gives some."""
    totals = (
        cells.filter(pl.col("decrement") != DEATH)
        .group_by(*segments, "decrement", maintain_order=True)
        .agg(pl.sum("exits", "exposure"))
    )
    rate = (pl.sum("exits") / pl.sum("exposure")).over("decrement")
    expected = totals.with_columns(exposure=pl.col("exposure") * rate)
    none = expected.filter(pl.col("exits") == 0, pl.col("exposure") >= _EXPECTED)
    for segment, rows in split(none, segments).items():
        for name, count in rows.select("decrement", "exposure").rows():
            fact = Message(
                "No contract of this segment ends by {decrement}, where the whole study's rate "
                "gives {expected:,.0f}. Its rates are 0, in a valuation too.",
                decrement=name,
                expected=count,
            )
            yield Finding("segment_without_exits", fact).about(segment)


def _bunched(name: str, whole_years: pl.DataFrame | None) -> Finding:
    if whole_years is None or whole_years.filter(decrement=name).is_empty():
        fact = Message(
            "Exits by {decrement} bunch within the policy year, and no policy year was observed "
            "whole. Their rates rest on parts of years, and may be far from a whole year's.",
            decrement=name,
        )
        return Finding("no_whole_policy_year", fact)
    fact = Message(
        "Exits by {decrement} bunch within the policy year, so their smoothed rates rest on the "
        "policy years that were observed whole.",
        decrement=name,
    )
    return Finding("exits_bunch", fact)
