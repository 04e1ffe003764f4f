"""What bands of ages cost: the bias of life expectancy, and how often their last is misread.

uv run python benchmarks/bands.py
"""

import os
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import qxflow
from qxflow.closure.closing import closing
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard

DATA = Path(os.environ.get("QXFLOW_DATA", Path(__file__).parents[2] / "shared" / "data"))
DRAWS = 200


def banded(counts: pl.DataFrame, width: int, last: int = 200) -> pl.DataFrame:
    """The band that starts at `last` holds all the older ages."""
    first = (pl.col("age") // width * width).clip(upper_bound=last)
    return counts.group_by(first).agg(pl.sum("deaths", "exposure")).sort("age")


def expectancy(counts: pl.DataFrame) -> float:
    table = qxflow.fit(qxflow.Experience.from_frame(counts)).table()
    return float(qxflow.life_expectancy(qxflow.close(table), 65))


def bias(nation: pl.DataFrame) -> None:
    for width in (5, 10):
        gaps = {
            year: expectancy(banded(counts, width).with_columns(width=width)) - expectancy(counts)
            for (year,), counts in nation.partition_by("year", as_dict=True).items()
        }
        low, high = min(gaps.values()), max(gaps.values())
        print(f"{width} years: {gaps[2011]:+.3f} in 2011, {low:+.3f} to {high:+.3f} in any year")


def misread(counts: pl.DataFrame) -> None:
    random = np.random.default_rng(0)
    for width, last in ((5, 75), (5, 80), (5, 85), (5, 90), (10, 70), (10, 80)):
        closed = banded(counts.filter(pl.col("age") < last + width), width)
        for deaths in (500, 5_000, 50_000):
            shares = []
            for bands in (banded(counts, width, last), closed):
                bands = bands.with_columns(pl.col("deaths", "exposure") * deaths / pl.sum("deaths"))
                draws = random.poisson(bands["deaths"].to_numpy(), (DRAWS, bands.height))
                read = (qxflow.Experience.from_frame(bands.with_columns(deaths=d)) for d in draws)
                shares.append(np.mean([each.column("in_open_group").any() for each in read]))
            print(
                f"{width} years, last from {last}, {deaths:,} deaths: "
                f"{1 - shares[0]:.0%} missed, {shares[1]:.0%} taken for open"
            )


def young_ages() -> None:
    curves = pl.read_csv(DATA / "national_curves.csv").filter(pl.col("decade") >= 2000)
    for first in (40, 60):
        ages, worst = np.arange(first, 95), []
        for _, _, sex, *logs in curves.iter_rows():
            hazard = np.exp(logs)
            table = qxflow.Table(ages, hazard_to_qx(hazard[ages]))
            closed = closing(table, reference="TF 00-02" if sex == "F" else "TH 00-02").table
            gaps = np.log(qx_to_hazard(closed.qx[20:first]) / hazard[20:first])
            worst.append(np.exp(np.abs(gaps).max()))
        print(f"Fit from {first}: worst factor from age 20", np.quantile(worst, (0.5, 0.9, 1)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", qxflow.QxflowWarning)
    men = pl.read_csv(DATA / "england_wales_male.csv").filter(pl.col("age").is_between(40, 109))
    bias(men.filter(pl.col("age") < 100))
    misread(men.filter(year=2011))
    young_ages()
