"""Extracts of pensioners whose mortality is known, and a study that values them."""

import datetime as dt

import numpy as np
import polars as pl

from qxflow.flows.pipeline import Pipeline
from support.releases import without_charts

START, END = dt.date(2016, 1, 1), dt.date(2023, 12, 31)
SLOPE = 0.1
STUDY = f"""\
name = "pensioners"
period = 2023
observation = {{ start = {START}, end = {END}, as_of = {END} }}
policies = {{ path = "policies.csv" }}
claims = {{ path = "claims.csv" }}
"""


def hazard(ages, level):
    return level * 0.02 * np.exp(SLOPE * (ages - 70))


def simulated_lives(size, *, seed=0, spread=0.0, elasticity=0.0, delay=0.0):
    """Log amounts have this `spread`, and the hazard goes as the amount to the `elasticity`.

    Deaths are reported after `delay` years, on average.
    """
    rng = np.random.default_rng(seed)

    def days(years):
        return np.round(365.25 * years).astype(np.int64)

    relative, ages = rng.lognormal(0, spread, size), rng.uniform(60, 85, size)
    entry, level = np.datetime64(START) + days(rng.uniform(0, 7, size)), relative**elasticity
    death = entry + days(np.log1p(SLOPE * rng.exponential(size=size) / hazard(ages, level)) / SLOPE)
    columns = {"birth_date": entry - days(ages), "entry_date": entry, "death_date": death}
    return (
        pl.DataFrame(columns | {"amount": (1000 * relative).round(2), "level": level})
        .with_columns(
            policy_id=pl.format("P{}", pl.row_index()),
            report_date=death + days(rng.exponential(delay, size)),
        )
        .with_columns(reported=pl.col("report_date") <= END)
    )


def write_extracts(folder, size, **settings):
    lives = simulated_lives(size, **settings)
    lives.select("policy_id", "birth_date", "entry_date", "amount").write_csv(
        folder / "policies.csv"
    )
    claims = lives.filter("reported").select("policy_id", "death_date", "report_date")
    claims.write_csv(folder / "claims.csv")
    return lives


def run_study(folder, valuation="", more=""):
    text = f"{STUDY}{more}\n[valuation]\ninterest = 0.02\n{valuation}\n"
    (folder / "study.toml").write_text(text, "utf-8")
    with without_charts(), Pipeline(folder / "study.toml") as pipeline:
        return pipeline.release().results
