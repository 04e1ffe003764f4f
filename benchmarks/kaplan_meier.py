"""Kaplan-Meier with late entry on a million simulated lives, beside lifelines."""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import polars as pl
from harness import Options, Row, beside, require, timed
from lifelines import KaplanMeierFitter

import qxflow

AGES = np.arange(40, 86)
RUNS = 5


def simulated_lives(lives: int) -> pl.DataFrame:
    """Exact ages in whole days, so that many lives tie, as real ones do."""
    portfolio = qxflow.simulate(lives, mean_delay=0)

    def age(date: pl.Expr) -> pl.Expr:
        return (date - pl.col("birth_date")).dt.total_days()

    return portfolio.policies.select(
        entry_age=age(pl.col("entry_date")) / 365.25,
        exit_age=(age(pl.col("exit_date").fill_null(portfolio.settings.end)) + 1) / 365.25,
        died=pl.col("exit_reason").eq_missing("death"),
    )


def with_qxflow(lives: pl.DataFrame) -> np.ndarray:
    rates = qxflow.crude_rates(lives, "kaplan_meier")
    return rates.filter(pl.col("age").is_in(AGES.tolist()))["qx"].to_numpy()


def with_lifelines(lives: pl.DataFrame) -> np.ndarray:
    entry, leave, died = (column.to_numpy() for column in lives)
    fitted = KaplanMeierFitter().fit(leave, died, entry=entry)
    survival = fitted.survival_function_at_times(np.append(AGES, AGES[-1] + 1)).to_numpy()
    return 1 - survival[1:] / survival[:-1]


def measure(options: Options) -> Iterator[Row]:
    tied = simulated_lives(50_000 if options.quick else 1_000_000)
    jitter = np.random.default_rng(0).uniform(0, 1e-3, tied.height)
    untied = tied.with_columns(pl.col("entry_age", "exit_age") + pl.Series(jitter))
    works = {
        f"Kaplan-Meier with late entry, {tied.height:,} simulated lives, ages in whole days": tied,
        "The same, with no two ages equal": untied,
    }
    for work, lives in works.items():
        ours, theirs = (timed(run, lives, runs=RUNS) for run in (with_qxflow, with_lifelines))
        gap = np.abs(ours.result - theirs.result).max()
        require(gap < 1e-10, f"The rates differ from those of lifelines by {gap:.1e}.")
        peer = f"`lifelines` {version('lifelines')}"
        yield beside(work, peer, ours.seconds, theirs.seconds, 5, f"rates within {gap:.0e}")
