"""Kaplan-Meier with late entry on a million simulated lives, beside lifelines."""

import argparse
import timeit

import numpy as np
import polars as pl
from lifelines import KaplanMeierFitter

import qxflow

AGES = np.arange(40, 86)
RUNS = 3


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="50,000 lives")
    tied = simulated_lives(50_000 if parser.parse_args().quick else 1_000_000)
    jitter = np.random.default_rng(0).uniform(0, 1e-3, tied.height)
    untied = tied.with_columns(pl.col("entry_age", "exit_age") + pl.Series(jitter))
    print(f"{tied.height:,} simulated lives; seconds, best of {RUNS} runs.\n")
    print("| Ages | qxflow | lifelines | Ratio | Largest gap in q |\n|---|---|---|---|---|")
    for label, lives in (("In whole days", tied), ("All different", untied)):
        gap = np.abs(with_qxflow(lives) - with_lifelines(lives)).max()
        if not gap < 1e-10:
            raise SystemExit(f"The rates differ from those of lifelines by {gap:.1e}.")
        ours, theirs = (
            min(timeit.repeat(lambda run=run, lives=lives: run(lives), number=1, repeat=RUNS))
            for run in (with_qxflow, with_lifelines)
        )
        print(f"| {label} | {ours:.3f} | {theirs:.3f} | {theirs / ours:.1f} | {gap:.0e} |")


if __name__ == "__main__":
    main()
