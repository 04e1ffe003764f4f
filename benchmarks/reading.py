"""Ingestion of simulated extracts, clean and messy, beside DuckDB only loading the clean file.

python benchmarks/reading.py [--rows 10000000] [--memory-limit 2000000000] [--quick]
"""

import argparse
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import psutil

from qxflow.study.sources import Source
from qxflow.tasks.ingest import ingest
from qxflow.workspace import Workspace

BLOCK_ROWS = 500_000
CHECKSUM = """
    SELECT count(*), sum(hash(policy_id::VARCHAR, last_name, birth_date, entry_date, exit_date,
        exit_reason, sex, amount))
    FROM parsed_policies
"""


def simulated_rows(first: int, rows: int) -> pl.DataFrame:
    random = np.random.default_rng(first)
    entry = random.integers(7_000, 20_000, rows)
    days = {
        "birth_date": entry - random.integers(7_000, 25_000, rows),
        "entry_date": entry,
        "exit_date": entry + random.integers(0, 5_000, rows),
    }
    return pl.select(
        policy_id="P" + pl.int_range(first, first + rows).cast(pl.String),
        last_name=pl.Series(["Lefèvre", "Martin", "Noël"]).gather(random.integers(0, 3, rows)),
        **{name: pl.Series(values).cast(pl.Date) for name, values in days.items()},
        exit_reason=pl.Series(["other", "death"]).gather((random.random(rows) < 0.02).astype(int)),
        sex=pl.Series(["M", "F"]).gather(random.integers(0, 2, rows)),
        amount=pl.Series(random.lognormal(9, 1, rows)).round(2),
    )


def write_extracts(folder: Path, rows: int) -> None:
    with (folder / "clean.csv").open("wb") as clean, (folder / "messy.csv").open("wb") as messy:
        for first in range(0, rows, BLOCK_ROWS):
            block = simulated_rows(first, min(BLOCK_ROWS, rows - first))
            clean.write(block.write_csv(include_header=not first).encode())
            french = block.with_columns(
                pl.col("exit_reason").replace({"death": "Décès", "other": "Résiliation"})
            ).write_csv(
                include_header=not first,
                separator=";",
                line_terminator="\r\n",
                date_format="%d/%m/%Y",
                decimal_comma=True,
            )
            messy.write(french.encode("cp1252"))


def load_bare(file: Path, workspace: Workspace) -> Path:
    database = workspace.folder / "bare.duckdb"
    with duckdb.connect(database) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute("CREATE TABLE parsed_policies AS FROM read_csv(?)", [str(file)])
    return database


def load(file: Path, workspace: Workspace) -> Path:
    sources = {"policies": [Source.model_validate({"path": file})]}
    return ingest.compute(sources, (), (), 2025, workspace).database


def measure(
    loader: Callable[[Path, Workspace], Path], file: Path, memory_limit: int | None
) -> tuple[float, int, object]:
    """Seconds, peak bytes, and a checksum of the rows loaded."""
    process, done, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        database = loader(file, Workspace(Path(folder), memory_limit))
        seconds = time.perf_counter() - start
        done.set()
        with duckdb.connect(database, read_only=True) as connection:
            return seconds, max(sizes), connection.sql(CHECKSUM).fetchall()[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--memory-limit", type=int, help="bytes")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    rows = 50_000 if options.quick else options.rows
    cases = {
        "DuckDB alone, clean": (load_bare, "clean.csv"),
        "qxflow, clean": (load, "clean.csv"),
        "qxflow, messy": (load, "messy.csv"),
    }
    # A new process for each case, so that each has its own peak of memory.
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        write_extracts(Path(folder), rows)
        results = {
            label: pool.submit(measure, loader, Path(folder, name), options.memory_limit).result()
            for label, (loader, name) in cases.items()
        }
    if len({checksum for _, _, checksum in results.values()}) > 1:
        raise SystemExit("The loads disagree.")
    bare, clean, _ = (seconds for seconds, _, _ in results.values())
    print(f"| {rows:,} simulated rows | Seconds | Over DuckDB | Over clean | Peak MB |")
    print("|---|--:|--:|--:|--:|")
    for label, (seconds, peak, _) in results.items():
        ratios = f"{seconds / bare:.2f} | {seconds / clean:.2f}"
        print(f"| {label} | {seconds:.2f} | {ratios} | {peak / 1e6:,.0f} |")


if __name__ == "__main__":
    main()
