"""What each source of policies shows on each day of the window, from the partitions' tallies."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.observation import Observation

_AGEING = 1.09  # a year's rise of a rough mortality
_LONGEST_AGEING = 20  # years from the middle of the window
# A source of which fewer contracts are still open at its end holds the closed ones of others.
_OPEN_IN_AN_ARCHIVE = 0.02
_FEWEST_DELAYS = 20


@dataclass(frozen=True)
class Activity:
    """Arrays by day. `risk` is the `contracts` in force, weighted by a rough mortality."""

    contracts: Floats
    risk: Floats
    entries: Floats
    exits: Floats
    deaths: Floats
    holds_closed_contracts: bool


@dataclass(frozen=True)
class Activities:
    """`deaths` are by `source`, `reported_by`, `day` and `reported`, in days from the start."""

    observation: Observation
    sources: dict[int, Activity]
    deaths: pl.DataFrame

    @classmethod
    def of(cls, days: pl.DataFrame, deaths: pl.DataFrame, observation: Observation) -> "Activities":
        def numbered(column: str) -> pl.Expr:
            return (pl.col(column) - observation.start).dt.total_days()

        days = days.with_columns(day=numbered("date"))
        deaths = deaths.with_columns(day=numbered("date"), reported=numbered("report_date"))
        sources = {
            source: _activity(rows, deaths.filter(source=source), observation.days)
            for (source,), rows in sorted(days.partition_by("source", as_dict=True).items())
        }
        return cls(observation, sources, deaths)

    def day(self, date: dt.date) -> int:
        return (date - self.observation.start).days

    def date(self, day: int) -> dt.date:
        return self.observation.start + dt.timedelta(day)

    def share_reported(self, by_day: int) -> Floats:
        """For a death on each day of the window, the chance that it is reported by that day."""
        waited = by_day - np.arange(self.observation.days)
        return np.searchsorted(self._delays, waited, "right") / len(self._delays)

    def total(self, series: str, sources: Sequence[int] | None = None) -> Floats:
        chosen = self.sources if sources is None else sources
        arrays = (getattr(self.sources[source], series) for source in chosen)
        return sum(arrays, np.zeros(self.observation.days))

    @cached_property
    def _delays(self) -> Integers:
        """In order, and of the deaths that have had a year to be reported, if there are enough."""
        dated = self.deaths.drop_nulls("reported")
        older = dated.filter(pl.col("day") < pl.col("reported").max() - DAYS_A_YEAR)
        chosen = older if older["deaths"].sum() >= _FEWEST_DELAYS else dated
        delays = np.repeat((chosen["reported"] - chosen["day"]).to_numpy(), chosen["deaths"])
        return np.sort(delays) if len(delays) else np.zeros(1, np.int64)


def longest_gap(events: Floats) -> int:
    """The most days from one event to the next. Dates given by year or by batch leave such gaps."""
    return int(np.diff(np.flatnonzero(events)).max(initial=0))


def _activity(days: pl.DataFrame, deaths: pl.DataFrame, length: int) -> Activity:
    first, last = (days.filter(move=move) for move in ("first", "last"))

    def by_day(rows: pl.DataFrame, column: str) -> Floats:
        return np.bincount(rows["day"], rows[column], length).astype(np.float64)

    def in_force(column: str) -> Floats:
        return np.cumsum(by_day(first, column) - by_day(last, column)) + by_day(last, column)

    years = np.clip(
        (np.arange(length) - length // 2) / DAYS_A_YEAR, -_LONGEST_AGEING, _LONGEST_AGEING
    )
    still_open, contracts = last.select(pl.sum("still_open", "contracts")).row(0)
    return Activity(
        contracts=in_force("contracts"),
        risk=in_force("risk") * _AGEING**years,
        entries=by_day(first, "entries"),
        exits=by_day(last, "exits"),
        deaths=by_day(deaths, "deaths"),
        holds_closed_contracts=still_open < _OPEN_IN_AN_ARCHIVE * contracts,
    )
