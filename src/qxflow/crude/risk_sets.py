"""The lives at risk at each death, on the scale of exact age.

A first pass finds the ages at death, and a second counts the lives at risk at each. Both add up
over partitions, and keep nothing of the lives that survive.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from qxflow.arrays import Floats, Integers
from qxflow.exposure.ages import exact_age
from qxflow.exposure.exact_ages import past_selection
from qxflow.exposure.spells import Source, batches, observed
from qxflow.exposure.window import Window
from qxflow.segments import Segment, split, stack
from qxflow.workspace import Mapper, one_by_one

# A segment and a year, which is None when the years are pooled.
Stratum = tuple[Segment, int | None]


@dataclass(frozen=True)
class Lives:
    """Partitions of dated spells, seen through a window; without one, of exact ages."""

    sources: Sequence[Source]
    segments: tuple[str, ...] = ()
    window: Window | None = None
    select_years: int = 0
    mapper: Mapper = one_by_one

    def product_limit(self, by_year: bool) -> pl.DataFrame:
        """By cell that has deaths: -ln of the product limit, and Greenwood's variance of it."""
        reader = _Reader(self.segments, self.window, self.select_years, by_year)
        found: dict[Stratum, list[Floats]] = {}
        for part in self.mapper(reader.ages_at_death, list(self.sources)):
            for stratum, ages in part:
                found.setdefault(stratum, []).append(ages)
        deaths = {
            s: np.unique(np.concatenate(ages), return_counts=True) for s, ages in found.items()
        }
        times = {stratum: ages for stratum, (ages, _) in deaths.items()}
        at_risk = self.mapper(partial(reader.at_risk, times), list(self.sources))
        frames: dict[Segment, list[pl.DataFrame]] = {}
        for (segment, year), (ages, counts) in deaths.items():
            lives = np.sum([part[segment, year] for part in at_risk], axis=0)
            frame = _by_age(ages, counts, lives).with_columns(year=pl.lit(year, pl.Int64))
            frames.setdefault(segment, []).append(frame)
        if not frames:
            keys = dict.fromkeys(self.segments, pl.String) | dict.fromkeys(
                ("age", "year"), pl.Int64
            )
            return pl.DataFrame(schema={**keys, "hazard": pl.Float64, "variance": pl.Float64})
        return stack({segment: pl.concat(parts) for segment, parts in frames.items()})


@dataclass(frozen=True)
class _Reader:
    segments: tuple[str, ...]
    window: Window | None
    select_years: int
    by_year: bool

    def ages_at_death(self, source: Source) -> list[tuple[Stratum, Floats]]:
        return [
            (stratum, lives.filter("died")["exit_age"].to_numpy())
            for batch in batches(source)
            for stratum, lives in self._strata(batch.filter("died"))
        ]

    def at_risk(self, times: dict[Stratum, Floats], source: Source) -> dict[Stratum, Integers]:
        """A life is at risk at t when entry < t <= exit."""
        counts = {stratum: np.zeros(len(ages), np.int64) for stratum, ages in times.items()}
        for batch in batches(source):
            for stratum, lives in self._strata(batch):
                if stratum in times:
                    entered, left = (
                        np.searchsorted(np.sort(lives[name].to_numpy()), times[stratum])
                        for name in ("entry_age", "exit_age")
                    )
                    counts[stratum] += entered - left
        return counts

    def _strata(self, batch: pl.LazyFrame) -> Iterator[tuple[Stratum, pl.DataFrame]]:
        if self.window is None:
            for segment, lives in split(batch.collect(), self.segments).items():
                yield (segment, None), past_selection(lives, self.select_years)
            return
        spells = batch.collect().lazy()
        for year in self.window.years if self.by_year else [None]:
            window = self.window if year is None else self.window.within(year, year)
            # Entry is the start of its day, and exit the end of its day.
            ages = observed(spells, window, self.select_years).select(
                *self.segments,
                "died",
                entry_age=exact_age(pl.col("born"), pl.col("start")),
                exit_age=exact_age(pl.col("born"), pl.col("end") + 1),
            )
            for segment, lives in split(ages.collect(), self.segments).items():
                yield (segment, year), lives


def _by_age(times: Floats, deaths: Integers, at_risk: Integers) -> pl.DataFrame:
    ages, age = np.unique(np.ceil(times).astype(np.int64) - 1, return_inverse=True)
    with np.errstate(divide="ignore"):
        hazard = -np.log1p(-deaths / at_risk)
        variance = deaths / at_risk / (at_risk - deaths)
    return pl.DataFrame(
        {"age": ages, "hazard": np.bincount(age, hazard), "variance": np.bincount(age, variance)},
        schema={"age": pl.Int64, "hazard": pl.Float64, "variance": pl.Float64},
    )
