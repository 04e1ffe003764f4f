"""When in their policy years contracts come under observation and leave it.

Movements are a frame of `time` in years since issue, the contracts that `enter` and `leave` then,
and the `decrement` by which they leave, if any. They add up over partitions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.exposure.ages import LONG_YEAR, Days, rank_of, rank_reached
from qxflow.exposure.duration_cells import DEATH, added
from qxflow.exposure.pieces import day_numbers

# Exits bunch when their times within the year are this far from even, and Kolmogorov's statistic
# passes its bound for one chance in a thousand. Twenty policy years share a second such chance.
_UNEVEN, KOLMOGOROV, _KOLMOGOROV_OF_A_YEAR = 0.05, 1.95, 2.3
_INSTANT = 1e-9


class AtRisk(NamedTuple):
    """The `contracts` observed from each `time` to the next."""

    time: Floats
    contracts: Floats

    def years_to(self, times: Floats) -> Floats:
        """The exposure before each of these times."""
        lived = np.cumsum(np.r_[0.0, self.contracts[:-1] * np.diff(self.time)])
        return np.interp(times, self.time, lived)


def movements(contracts: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """A spell runs from the start of its first day to the end of its last."""
    issued = rank_of(day_numbers(contracts["issue_date"]))
    enter = _days_since(issued, day_numbers(contracts["start"]))
    leave = _days_since(issued, day_numbers(contracts["end"]) + 1)
    cause = pl.when("died").then(pl.lit(DEATH)).otherwise("exit")
    times = contracts.select(*keys, decrement=cause).with_columns(
        entry=pl.Series(enter / LONG_YEAR), exit=pl.Series(leave / LONG_YEAR)
    )
    return movements_between(times, keys)


def movements_between(times: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """From each contract's times of `entry` and `exit`, and its `decrement`."""
    none = pl.lit(None, pl.String)
    moves = [
        times.select(*keys, time="entry", decrement=none, enter=1, leave=0),
        times.select(*keys, time="exit", decrement="decrement", enter=0, leave=1),
    ]
    return added(moves, [*keys, "time", "decrement"])


def at_risk(moves: pl.DataFrame) -> AtRisk:
    net = moves.group_by("time").agg(net=pl.sum("enter") - pl.sum("leave")).sort("time")
    return AtRisk(net["time"].to_numpy(), net["net"].cum_sum().cast(pl.Float64).to_numpy())


def policy_year(exit_times: Floats) -> Floats:
    """An exit at exactly k years ends year k."""
    return np.maximum(np.ceil(exit_times - _INSTANT), 1)


def bunch(moves: pl.DataFrame, decrement: str) -> bool:
    """Whether exits by this cause are spread unevenly over the year, as lapses often are.

    They are set against a constant force within each policy year, whatever part of it was seen.
    One year is enough: the exits after a level term may be few among all.
    """
    exits = moves.filter(decrement=decrement)
    times, counts = exits["time"].to_numpy(), exits["leave"].to_numpy()
    if not counts.sum():
        return False
    years = policy_year(times)
    parts = np.arange(LONG_YEAR + 1) / LONG_YEAR
    durations, place = np.unique(years, return_inverse=True)
    lived = at_risk(moves).years_to(durations[:, None] - 1 + parts)
    lived -= lived[:, :1]
    even = np.bincount(place, counts)[:, None] * lived / np.maximum(lived[:, -1:], _INSTANT)
    day = np.ceil((times - years + 1) * LONG_YEAR - _INSTANT).astype(np.int64)
    actual = np.bincount(place * len(parts) + day, counts, even.size).reshape(even.shape).cumsum(1)
    in_all = _uneven(actual.sum(axis=0), even.sum(axis=0), KOLMOGOROV)
    by_year = zip(actual, even, strict=True)
    return in_all or any(_uneven(*year, _KOLMOGOROV_OF_A_YEAR) for year in by_year)


def _uneven(actual: Floats, even: Floats, bound: float) -> bool:
    """Both are the exits so far, by day of the policy year."""
    exits = actual[-1]
    return bool(np.abs(actual - even).max() / exits > max(_UNEVEN, bound / np.sqrt(exits)))


def _days_since(issued: Days, day: Days) -> Days:
    """In years of 366 days, so that every anniversary falls on a whole number of them."""
    reached = rank_reached(day) - issued
    return np.where(reached % LONG_YEAR == 0, reached, rank_of(day) - issued)
