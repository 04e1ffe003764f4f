"""The deaths and the lives at risk at each age at death, and their product limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.segments import Segment, split
from qxflow.core.workspace import Mapper, one_by_one
from qxflow.exposure.ages import exact_age
from qxflow.exposure.exact_ages import ExactAges, by_segment
from qxflow.exposure.spells import Source, batches, observed
from qxflow.exposure.window import Window

# A segment and a year, which is None when the years are pooled.
Stratum = tuple[Segment, int | None]


@dataclass(frozen=True)
class AgedLives:
    """Lives given by exact ages, which have no years."""

    ages: dict[Segment, ExactAges]

    def product_limits(self, by_year: bool) -> list[pl.DataFrame]:
        limits = []
        for segment, lives in self.ages.items():
            times, deaths = np.unique(lives.deaths, return_counts=True)
            limits.append(_product_limit((segment, None), times, deaths, lives.at_risk(times)))
        return limits


@dataclass(frozen=True)
class DatedLives:
    """Partitions of spells. Entry is the start of its day, and exit the end of its day."""

    sources: Sequence[Source]
    segments: tuple[str, ...]
    window: Window
    select_years: int = 0
    mapper: Mapper = one_by_one

    def product_limits(self, by_year: bool) -> list[pl.DataFrame]:
        """One pass finds the ages at death, and a second counts the lives at risk at each."""
        # What a worker needs, without the means of reaching the others.
        reader, sources = replace(self, sources=(), mapper=one_by_one), list(self.sources)
        found: dict[Stratum, list[pl.DataFrame]] = {}
        for part in self.mapper(partial(reader.ages_at_death, by_year), sources):
            for stratum, ages in part:
                found.setdefault(stratum, []).append(ages)
        times, deaths = {}, {}
        for stratum, parts in found.items():
            ages, shares = pl.concat(parts).select("exit_age", "death_share").to_numpy().T
            times[stratum], at_time = np.unique(ages, return_inverse=True)
            deaths[stratum] = np.bincount(at_time, shares).astype(np.float64)
        at_risk = self.mapper(partial(reader.at_risk, by_year, times), sources)
        return [
            _product_limit(s, times[s], deaths[s], np.sum([part[s] for part in at_risk], axis=0))
            for s in found
        ]

    def ages_at_death(self, by_year: bool, source: Source) -> list[tuple[Stratum, pl.DataFrame]]:
        return [
            ((segment, year), rows.filter("died"))
            for batch in batches(source)
            for year, ages in self._exact_ages(batch.filter("died"), by_year)
            for segment, rows in split(ages, self.segments).items()
            if ages.height
        ]

    def at_risk(
        self, by_year: bool, times: dict[Stratum, Floats], source: Source
    ) -> dict[Stratum, Integers]:
        counts = {stratum: np.zeros(len(ages), np.int64) for stratum, ages in times.items()}
        for batch in batches(source):
            for year, ages in self._exact_ages(batch, by_year):
                for segment, lives in by_segment(ages, self.segments).items():
                    if (segment, year) in times:
                        counts[segment, year] += lives.at_risk(times[segment, year])
        return counts

    def _exact_ages(
        self, batch: pl.LazyFrame, by_year: bool
    ) -> Iterator[tuple[int | None, pl.DataFrame]]:
        """The spells of each year, or of all, with the share that each has in its death."""
        share = pl.col("death_share") if "death_share" in batch.collect_schema() else pl.lit(1.0)
        spells = observed(batch, self.window, self.select_years).select(
            *self.segments, "birth_date", "start", "end", "died", death_share=share
        )
        spells = spells.collect().lazy()
        years: Sequence[int | None] = self.window.years if by_year else [None]
        for year in years:
            window = self.window if year is None else self.window.within(year, year)
            ages = observed(spells, window).select(
                *self.segments,
                "died",
                "death_share",
                entry_age=exact_age(pl.col("born"), pl.col("start")),
                exit_age=exact_age(pl.col("born"), pl.col("end") + 1),
            )
            yield year, ages.collect()


Lives = AgedLives | DatedLives


def _product_limit(
    stratum: Stratum, times: Floats, deaths: Floats | Integers, at_risk: Integers
) -> pl.DataFrame:
    """By age that has deaths: -ln of the product limit, and Greenwood's variance of that."""
    segment, year = stratum
    ages, age = np.unique(np.ceil(times).astype(np.int64) - 1, return_inverse=True)
    with np.errstate(divide="ignore"):
        terms = {
            "hazard": -np.log1p(-deaths / at_risk),
            "variance": deaths / at_risk / (at_risk - deaths),
        }
    sums = {name: np.bincount(age, term).astype(np.float64) for name, term in terms.items()}
    frame = pl.DataFrame({"age": ages, **sums}).with_columns(year=pl.lit(year, pl.Int64))
    return segment.tag(frame)
