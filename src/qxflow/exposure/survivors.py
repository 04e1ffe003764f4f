"""Survivors that are missing, or leave as they enter, so that only the dead have exposure."""

from collections.abc import Iterable

import polars as pl

from qxflow.core.experience import Experience
from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.core.proportion import Proportion

# Some contracts are cancelled on the day, but not this share of them.
_MOST_UNEXPOSED = 0.25
_FEWEST = 20
_LEAST_SURVIVING = 0.05


def unexposed_survivors(
    experience: Experience, lives: Iterable[pl.LazyFrame], entry: str, leave: str
) -> tuple[Finding, ...]:
    """`lives` have `died`, and the dates or ages of entry and exit in these columns."""
    survivor = ~pl.col("died")
    instant = survivor & (pl.col(entry) == pl.col(leave))
    counts = [rows.select(pl.len(), survivor.sum(), instant=instant.sum()) for rows in lives]
    everyone, survivors, unexposed = pl.concat(counts).sum().collect().row(0)
    # A generation that is followed to its end has no survivors either, but a nation's mortality.
    proportion = Proportion.of(experience.frame, impairment=0.0)
    if survivors < _LEAST_SURVIVING * everyone and proportion.exceeded:
        fact = Message(
            "{deaths:,} of the {lives:,} lives die, and sooner than in any nation.",
            deaths=everyone - survivors,
            lives=everyone,
        )
        return (Finding("no_survivors", fact, effect=proportion.effect),)
    if unexposed < max(_FEWEST, _MOST_UNEXPOSED * survivors):
        return ()
    fact = Message(
        "{unexposed:,} of the {survivors:,} lives that do not die leave as they enter. If they "
        "stayed, their exposure is missing and the rates are too high.",
        unexposed=unexposed,
        survivors=survivors,
    )
    return (Finding("survivors_without_exposure", fact, effect=Effect(level=unexposed / everyone)),)
