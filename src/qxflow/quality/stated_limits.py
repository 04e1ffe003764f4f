"""From which day each source of policies is observed, by what the study says of its sources."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from qxflow.reading.sources import Source


@dataclass(frozen=True)
class Limits:
    """`first_days` has a day, or none, for each source of policies.

    The sources that are `survivors_only` are snapshots that hide contracts which have left: all of
    them, or those that left by a decrement.
    """

    first_days: tuple[dt.date | None, ...] = ()
    survivors_only: tuple[int, ...] = ()


def stated_limits(
    policies: Sequence[Source],
    claims: Sequence[Source],
    shown: pl.DataFrame | None,
    snapshots: int,
    decrements: Sequence[str],
) -> Limits:
    """`shown` says whether each `source` has `deaths`, `exits` and `vanishing_exits` of its own."""
    if shown is None:
        return Limits(tuple(source.observed_from for source in policies))
    deathless = shown.filter(~pl.col("deaths"))
    first_days = [
        _first_day(source, claims if rank in deathless["source"] else ())
        for rank, source in enumerate(policies)
    ]
    if snapshots < 2 or any(source.archive for source in policies):
        return Limits(tuple(first_days))
    in_force = deathless.filter(~pl.col("exits"))["source"]
    purged = shown.filter(~pl.col("vanishing_exits"))["source"]
    survivors_only = [
        rank
        for rank, source in enumerate(policies)
        if (rank in in_force and source.vanished not in (None, "in_force"))
        or (rank in purged and source.vanished in decrements)
    ]
    return Limits(tuple(first_days), tuple(survivors_only))


def _first_day(source: Source, claims: Sequence[Source]) -> dt.date | None:
    """Policies that show no death are observed only once their system's claims begin."""
    starts = [each.observed_from or dt.date.min for each in claims if each.system == source.system]
    day = max(source.observed_from or dt.date.min, min(starts, default=dt.date.min))
    return None if day == dt.date.min else day
