"""Real data, and simulated portfolios whose true mortality is a real national curve."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from harness import require

from qxflow import Experience
from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.graduation.age_range import age_range

DATA = Path(os.environ.get("QXFLOW_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
require(DATA.is_dir(), f"The real data are not in {DATA}: name their folder in QXFLOW_DATA.")

# First and last age, then the mean and standard deviation of the exposure's ages.
PROFILES = {"insured lives": (20, 75, 45, 12), "annuitants": (55, 98, 70, 10)}


@dataclass(frozen=True)
class Curve:
    """`hazard` is by age from 0. Five pooled years keep a nation's own noise small."""

    name: str
    sex: str
    hazard: Floats


def england_and_wales() -> Experience:
    return Experience.from_frame(pl.read_csv(DATA / "england_wales_male.csv"))


def french_insurer(sample: bool) -> Path:
    """The extract, or one policy in twenty of it."""
    return DATA / ("french_insurer_5pct.csv" if sample else "french_insurer.csv.gz")


def tuning_curves() -> list[Curve]:
    """The only curves on which any choice in the graduations was tried."""
    england = pl.read_csv(DATA / "england_wales_male.csv")
    return [
        _curve("England and Wales", "M", england, 1981),
        _curve("England and Wales", "M", england, 2007),
        _curve("France", "F", _france("female"), 1985),
        _curve("France", "F", _france("female"), 2015),
    ]


def held_out_curves() -> list[Curve]:
    return [
        _curve("France", "M", _france("male"), 1990),
        _curve("France", "M", _france("male"), 2015),
        _curve("United Kingdom", "F", _united_kingdom(), 1990),
        _curve("United Kingdom", "F", _united_kingdom(), 2015),
    ]


def portfolios(curve: Curve, deaths: int, count: int, seed: int) -> Iterator[Cells]:
    """So many of each profile, with `deaths` expected, cut to a study's default ages."""
    generator = np.random.default_rng([seed, deaths, *curve.name.encode()])
    for first, last, mean, spread in PROFILES.values():
        ages = np.arange(first, last + 1)
        exposure = np.exp(-(((ages - mean) / spread) ** 2) / 2)
        exposure *= deaths / (exposure @ curve.hazard[ages])
        for drawn in generator.poisson(exposure * curve.hazard[ages], (count, len(ages))):
            experience = Experience(
                pl.DataFrame({"age": ages, "deaths": drawn, "exposure": exposure})
            )
            yield experience.select(ages=age_range(experience)).pooled()


def _curve(country: str, sex: str, counts: pl.DataFrame, year: int) -> Curve:
    cells = Experience.from_frame(counts.filter(pl.col("age") <= 100))
    pooled = cells.select(years=(year, year + 4)).pooled()
    name = f"{country}, {'men' if sex == 'M' else 'women'}, {year}-{year + 4}"
    return Curve(name, sex, pooled.deaths / pooled.exposure)


def _france(sex: str) -> pl.DataFrame:
    rates = pl.read_csv(DATA / "france_population.csv", infer_schema_length=None)
    return rates.filter(sex=sex).with_columns(deaths=pl.col("rate") * pl.col("exposure"))


def _united_kingdom() -> pl.DataFrame:
    deaths, exposure = (
        np.genfromtxt(DATA / "hmd" / f"GBR_{name}_1x1.txt", skip_header=3)
        for name in ("Deaths", "Exposures")
    )
    columns = {"year": deaths[:, 0], "age": deaths[:, 1], "deaths": deaths[:, 2]}
    return pl.DataFrame({**columns, "exposure": exposure[:, 2]}).drop_nans()
