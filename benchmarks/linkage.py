"""Time and memory of `check` and `consolidate` as a simulated portfolio grows, linked or not.

python benchmarks/linkage.py [--rows 100000 1000000 10000000] [--memory-limit BYTES] [--quick]
"""

import argparse
import importlib
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from qxflow.study.loading import parse_study
from qxflow.tasks.check import check
from qxflow.tasks.consolidate import consolidate
from qxflow.tasks.ingest import ingest
from qxflow.tasks.stage import Stage
from qxflow.workspace import Workspace

SYLLABLES = [consonant + vowel for consonant in "bcdfglmprstv" for vowel in "aéiou"]
BLOCK_ROWS = 500_000


def write_policies(folder: Path, rows: int) -> int:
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
    return len(np.unique(np.concatenate(people)))


def timed(
    stage: Stage[Any], folder: Path, linked: bool, memory_limit: int | None, earlier: dict[str, Any]
) -> tuple[Any, float, int]:
    """A stage's result, its seconds, and the peak bytes of this process."""
    importlib.import_module("qxflow.expectations.verdict")
    settings = {"name": "linkage", "period": 2025, "observation": {"years": 10}}
    inputs = {"policies": [{"path": "policies_*.parquet"}], "linkage": {} if linked else None}
    study = parse_study(settings | inputs, folder)
    given = {**earlier, "workspace": Workspace(Path(tempfile.mkdtemp(dir=folder)), memory_limit)}
    start = time.perf_counter()
    result = stage.compute(
        **{n: given[n] if n in given else getattr(study, n) for n in stage.needs}
    )
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, seconds, peak if sys.platform == "darwin" else peak * 1024


def run(folder: Path, linked: bool, memory_limit: int | None) -> tuple[int, float, float, int]:
    """Lives found, the seconds of the two stages, and the peak bytes since before `ingest`."""
    results: dict[str, Any] = {}
    seconds = {}
    for stage in (ingest, check, consolidate):
        results[stage.gives], seconds[stage.name], peak = timed(
            stage, folder, linked, memory_limit, results
        )
    return results["consolidated"].lives, seconds["check"], seconds["consolidate"], peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10**5, 10**6, 10**7])
    parser.add_argument("--memory-limit", type=int, help="bytes")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    print(
        "| Simulated rows | Linkage | Lives | check, s | consolidate, s | s a million | Peak MB |"
    )
    print("|--:|---|--:|--:|--:|--:|--:|")
    # A new process for each case, so that each has its own peak of memory.
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for rows in [50_000] if options.quick else options.rows:
            with tempfile.TemporaryDirectory() as folder:
                people = pool.submit(write_policies, Path(folder), rows).result()
                for linked in (False, True):
                    case = pool.submit(run, Path(folder), linked, options.memory_limit)
                    lives, checking, consolidating, peak = case.result()
                    if lives != (people if linked else rows):
                        raise SystemExit(f"{lives:,} lives found among {people:,} people.")
                    rate = (checking + consolidating) / rows * 1e6
                    print(
                        f"| {rows:,} | {'yes' if linked else 'no'} | {lives:,} | {checking:.2f} "
                        f"| {consolidating:.2f} | {rate:.1f} | {peak / 1e6:,.0f} |"
                    )


if __name__ == "__main__":
    main()
