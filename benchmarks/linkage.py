"""Time and memory of linkage on names and birth dates, as a simulated portfolio grows."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from harness import Options, Row, apart, gigabytes, require, seconds
from whole_runs import scratch

from qxflow.core.stage_result import StageResult
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline

STUDY = """\
name = "linked"
period = 2025
observation.years = 10
policies = [{ path = "policies_*.parquet" }]
[linkage]
"""
SYLLABLES = [consonant + vowel for consonant in "bcdfglmprstv" for vowel in "aéiou"]
BLOCK_ROWS = 500_000


def write_policies(folder: Path, rows: int) -> None:
    """Write policies, a fifth of them second ones spelt otherwise, and count the people."""
    random = np.random.default_rng(0)
    names = pl.Series(["".join(name) for name in product(SYLLABLES, repeat=3)]).shuffle(0)
    people = []
    for first in range(0, rows, BLOCK_ROWS):
        size = min(BLOCK_ROWS, rows - first)
        holders = size * 4 // 5
        person = np.concatenate([np.arange(holders), random.integers(0, holders, size - holders)])
        # A few names are very common, as in any population.
        last, given = (
            (n ** random.random(holders)).astype(int)[person] for n in (len(names), 2000)
        )
        born = random.integers(-15_000, 7_000, holders)[person]
        people.append((last * 2000 + given) * 30_000 + born)
        last_name = names.gather(last)
        pl.select(
            policy_id="P" + pl.int_range(first, first + size).cast(pl.String),
            last_name=pl.when(pl.int_range(size) < holders)
            .then(last_name)
            .otherwise(last_name.str.replace_all("é", "e").str.to_uppercase()),
            first_name=names.gather(given),
            birth_date=pl.Series(born).cast(pl.Date),
            entry_date=pl.Series(random.integers(14_000, 20_000, size)).cast(pl.Date),
            amount=pl.Series(random.integers(1, 100, size)),
        ).write_parquet(folder / f"policies_{first}.parquet")
    (folder / "people.txt").write_text(str(len(np.unique(np.concatenate(people)))))
    (folder / "study.toml").write_text(STUDY)


class Stopwatch(Observer):
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    def finished(self, name: str, seconds: float | None, result: StageResult | None) -> None:
        self.seconds[name] = seconds or 0.0


def link(study: Path, out: Path) -> tuple[int, dict[str, float]]:
    """The lives found, and the seconds of each stage."""
    import qxflow.expectations.verdict  # noqa: F401  (or its import would count in the stages)

    watch = Stopwatch()
    with Pipeline(study, out=out, observer=watch) as pipeline:
        return pipeline.result("consolidated").lives, watch.seconds


def measure(options: Options) -> Iterator[Row]:
    for rows in [50_000] if options.quick else [100_000, 1_000_000, 10_000_000]:
        folder = options.made_once(f"named-{rows}", write_policies, rows)
        with scratch(options) as out:
            run = apart(link, folder / "study.toml", out)
        (lives, spent), people = run.result, int((folder / "people.txt").read_text())
        require(lives == people, f"{lives:,} lives found among {people:,} people.")
        cells = {
            "Simulated rows": f"{rows:,}",
            "Lives found": f"{lives:,}",
            "check, which links": seconds(spent["check"]),
            "consolidate": seconds(spent["consolidate"]),
            "Both, a million rows": seconds((spent["check"] + spent["consolidate"]) / rows * 1e6),
            "Peak memory": gigabytes(run.peak),
        }
        yield Row("linkage", cells)
