"""What to say of when in the policy year the exits fall."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.exposure.policy_years import Exits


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
