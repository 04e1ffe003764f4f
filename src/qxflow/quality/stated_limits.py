"""From which day each source of policies is observed, by what the study says of its sources."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from qxflow.reading.sources import Source


@dataclass(frozen=True)
class Limits:
    """`first_days` has a day, or none, for each source of policies.

    The sources that are `survivors_only` are snapshots of the contracts in force, and of no other.
    """

    first_days: tuple[dt.date | None, ...] = ()
    survivors_only: tuple[int, ...] = ()


def stated_limits(
    policies: Sequence[Source], claims: Sequence[Source], shown: pl.DataFrame | None, snapshots: int
) -> Limits:
    """`shown` says whether each `source` has `deaths` and `exits` of its own, beside claims."""
    if shown is None:
        return Limits(tuple(source.observed_from for source in policies))
    deathless = shown.filter(~pl.col("deaths"))
    first_days = [
        _first_day(source, claims if rank in deathless["source"] else ())
        for rank, source in enumerate(policies)
    ]
    survivors_only = [
        rank
        for rank in deathless.filter(~pl.col("exits"))["source"].sort()
        if policies[rank].vanished not in (None, "in_force")
        and snapshots > 1
        and not any(source.archive for source in policies)
    ]
    return Limits(tuple(first_days), tuple(survivors_only))


def _first_day(source: Source, claims: Sequence[Source]) -> dt.date | None:
    """Policies that show no death are observed only once their system's claims begin."""
    starts = [each.observed_from or dt.date.min for each in claims if each.system == source.system]
    day = max(source.observed_from or dt.date.min, min(starts, default=dt.date.min))
    return None if day == dt.date.min else day
