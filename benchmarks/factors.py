"""What six factors add to a whole run, and what the analysis costs a study that asks for none."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from harness import Options, Row, against, best, gigabytes, require, seconds
from whole_runs import VALUATION, first_run, run_row, scratch, simulated_study

# Columns of text with so many values, and one of numbers.
TEXTS = {"smoker": 2, "channel": 3, "plan": 5, "occupation": 8, "region": 13}
FACTORS = [*TEXTS, "bmi"]
MOST_ADDED, MOST_UNASKED = 0.3, 0.05


def with_factors(folder: Path, simulated: Path) -> None:
    policies = pl.read_csv(simulated / "policies.csv", infer_schema=False)
    generator, rows = np.random.default_rng(0), len(policies)
    texts = (
        pl.Series(name, [f"{name} {n}" for n in range(size)]).gather(
            generator.integers(0, size, rows)
        )
        for name, size in TEXTS.items()
    )
    policies.with_columns(*texts, bmi=generator.normal(26, 4, rows).round(1)).write_csv(
        folder / "policies.csv"
    )
    shutil.copy(simulated / "claims.csv", folder)
    study = (simulated / "study.toml").read_text("utf-8") + VALUATION
    (folder / "plain.toml").write_text(study, "utf-8")
    (folder / "factors.toml").write_text(f"{study}[analysis]\nby = {FACTORS}\n", "utf-8")


def measure(options: Options) -> Iterator[Row]:
    rows = 100_000 if options.quick else 1_000_000
    simulated = simulated_study(options, rows).parent
    folder = options.made_once(f"factors-{rows}", with_factors, simulated)
    with scratch(options) as out:
        # In turn, so that a slow spell of the machine falls on both.
        turns = [
            [first_run(folder / f"{name}.toml", out / name) for name in ("plain", "factors")]
            for _ in range(1 if options.quick else 3)
        ]
        (file,) = (out / "factors").glob("*/*/v1/analysis.csv")
        ratios = pl.read_csv(file, infer_schema_length=None)
    plain, analysed = map(best, zip(*turns, strict=True))
    deaths = plain.result.experience["deaths"].sum()
    whole = ratios.filter(by="all").select(pl.col("actual") + pl.col("left_out")).item()
    require(whole == deaths, f"The analysis has {whole} deaths, and the study {deaths}.")
    require(set(ratios["by"]) == {"all", *FACTORS}, "The analysis lacks a factor.")

    added, unasked = (
        analysed.seconds / plain.seconds - 1,
        plain.result.stages["analyse"] / plain.seconds,
    )
    label = f"{rows:,} simulated rows"
    yield run_row(
        f"{label}, with the analysis that every study has",
        f"{seconds(plain.seconds)}, {unasked:.1%} of it in `analyse`",
        gigabytes(plain.peak),
        against(f"under {MOST_UNASKED:.0%}", unasked < MOST_UNASKED),
        f"{deaths:,} deaths",
    )
    yield run_row(
        "The same, analysed by six factors",
        f"{seconds(analysed.seconds)}, {added:.0%} more",
        gigabytes(analysed.peak),
        against(f"at most {MOST_ADDED:.0%} more", added <= MOST_ADDED),
        "the same deaths in `analysis.csv`",
    )
