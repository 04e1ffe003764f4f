"""Whole runs of the command, as a user starts them, on simulated extracts or real ones."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl
from harness import Options, Row, Timed, best, command, gigabytes, require

SECOND_CONTRACTS = 0.05
VALUATION = '[valuation]\nproduct = "term"\ninterest = 0.02\n'
_STAGES = {
    "ingest": ["ingest"],
    "check": ["check"],
    "consolidate": ["consolidate"],
    "expose": ["expose"],
    "develop to analyse": [
        *("develop", "estimate", "decrement", "select"),
        *("graduate", "project", "close", "analyse"),
    ],
    "value": ["value"],
    "publish": ["publish"],
}
_FACTS = """
    SELECT count(*), count(DISTINCT life_id) FILTER (
        exit_reason = 'death' AND exit_date BETWEEN '2016-01-01' AND '2025-12-31'
    )
    FROM read_csv(?)
"""


@dataclass(frozen=True)
class Released:
    """`disk` is the bytes of the release, its audit folder and the cache together."""

    stages: dict[str, float]
    policy_rows: int
    experience: pl.DataFrame
    disk: int


@contextmanager
def scratch(options: Options) -> Iterator[Path]:
    """On the disk of the inputs, since the system's temporary folder may be in memory."""
    options.inputs.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=options.inputs) as folder:
        yield Path(folder)


def run(study: Path, out: Path) -> Timed[Released]:
    done = command("run", study, "--no-track", "--out", out)
    release = Path(done.result)
    rows = pl.read_csv(release / "rows.csv").filter(pl.col("source").str.starts_with("policies"))
    # The audit folder's files are hard links to the cache's.
    sizes = {file.stat().st_ino: file.stat().st_size for file in out.rglob("*")}
    released = Released(
        json.loads((release / "manifest.json").read_bytes())["stages"],
        int(rows["rows"].sum()),
        pl.read_csv(release / "experience.csv", infer_schema_length=None),
        sum(sizes.values()),
    )
    return Timed(released, done.seconds, done.peak)


def first_run(study: Path, out: Path, runs: int = 1) -> Timed[Released]:
    """Each run starts with an empty cache."""

    def once() -> Timed[Released]:
        shutil.rmtree(out, ignore_errors=True)
        return run(study, out)

    return best(once() for _ in range(runs))


def simulated_study(options: Options, rows: int, settings: str = "") -> Path:
    """About so many rows of term cover, with their claims, to be valued."""
    folder = options.made_once(f"simulated-{rows}", _simulate, rows)
    study = folder / "valued.toml"
    study.write_text((folder / "study.toml").read_text("utf-8") + VALUATION + settings, "utf-8")
    return study


def _simulate(folder: Path, rows: int) -> None:
    from qxflow.simulation.writing import write_portfolio

    lives = round(rows / (1 + SECOND_CONTRACTS))
    write_portfolio(folder, lives, terms=(5, 20), second_contracts=SECOND_CONTRACTS)


def agreement(study: Path, released: Released) -> str:
    """A simulated study's rows and deaths, against a plain query on its file of policies."""
    with connect() as connection:
        [facts] = connection.execute(_FACTS, [str(study.with_name("policies.csv"))]).fetchall()
    ours = released.policy_rows, released.experience["deaths"].sum()
    require(ours == facts, f"The release has {ours} rows and deaths, and the file {facts}.")
    return "{:,} rows and {:,} deaths, as in the file".format(*facts)


def connect(database: Path | str = ":memory:") -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(database)
    connection.execute("SET enable_progress_bar = false")
    return connection


def stages_row(label: str, run: Timed[Released]) -> Row:
    stages = run.result.stages
    spent = {name: sum(stages[stage] for stage in parts) for name, parts in _STAGES.items()}
    spent["start-up, hashing"] = run.seconds - sum(stages.values())
    cells = {name: f"{value:.1f}" for name, value in spent.items()}
    return Row("stages", {"Run": label, **cells, "Disk": gigabytes(run.result.disk)})


def run_row(*cells: str) -> Row:
    headings = ("Run", "Time", "Peak memory", "Target", "Answers")
    return Row("runs", dict(zip(headings, cells, strict=True)))
