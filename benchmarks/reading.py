"""Ingestion of simulated extracts, clean and messy, beside DuckDB only storing the clean file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from harness import Options, Row, Timed, apart, best, gigabytes, require, seconds
from whole_runs import connect, scratch

from qxflow.core.workspace import Workspace
from qxflow.reading.sources import Source
from qxflow.tasks.ingest import ingest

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
    with connect(database) as connection:
        connection.execute("CREATE TABLE parsed_policies AS FROM read_csv(?)", [str(file)])
    return database


def load(file: Path, workspace: Workspace) -> Path:
    sources = {"policies": [Source.model_validate({"path": file})]}
    return ingest.compute(sources, (), (), 2025, workspace).database


def loaded(
    loader: Callable[[Path, Workspace], Path], file: Path, options: Options
) -> Timed[object]:
    """The result is a checksum of the rows."""
    with scratch(options) as folder:
        run = apart(loader, file, Workspace(folder))
        with connect(run.result) as connection:
            return replace(run, result=connection.sql(CHECKSUM).fetchall()[0])


def measure(options: Options) -> Iterator[Row]:
    rows, runs = (50_000, 1) if options.quick else (1_000_000, 2)
    folder = options.made_once(f"spelt-{rows}", write_extracts, rows)
    cases = {
        "DuckDB alone, into a database file, clean": (load_bare, folder / "clean.csv"),
        "qxflow, clean": (load, folder / "clean.csv"),
        "qxflow, messy": (load, folder / "messy.csv"),
    }
    results = [best(loaded(*case, options) for _ in range(runs)) for case in cases.values()]
    require(len({run.result for run in results}) == 1, "The loads disagree.")
    bare, clean, _ = results
    for label, run in zip(cases, results, strict=True):
        cells = {
            f"{rows:,} simulated rows": label,
            "Time": seconds(run.seconds),
            "Over DuckDB's": f"{run.seconds / bare.seconds:.2f}",
            "Over clean": f"{run.seconds / clean.seconds:.2f}",
            "Peak memory": gigabytes(run.peak),
        }
        yield Row("reading", cells)
