"""Exposure of the French insurer beside R's survival::pyears and actxps, and its peak memory.

Needs Rscript with the survival package, and `uv run --with actxps`. A missing peer is skipped.
"""

import argparse
import datetime as dt
import importlib.util
import multiprocessing
import shutil
import subprocess
import tempfile
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import polars as pl
from portfolios import DATA

import qxflow
from qxflow.exposure.counting import checked_spells
from qxflow.exposure.exposing import expose_spells
from qxflow.exposure.tally import Counting
from qxflow.exposure.window import Window
from qxflow.workspace import Workspace

START, END = dt.date(2002, 1, 1), dt.date(2007, 12, 31)
RUNS = 5


def french_spells(quick: bool) -> pl.DataFrame:
    """Each possible row as a spell, since neither peer unites a life's rows."""
    name = "french_insurer_5pct.csv" if quick else "french_insurer.csv.gz"
    leave = pl.col("ExitDate")
    return (
        pl.read_csv(DATA / name, try_parse_dates=True)
        .filter(pl.col("EntryDate").is_between("BirthDate", leave.fill_null(END)))
        .select(
            sex="Gender",
            birth_date="BirthDate",
            entry_date="EntryDate",
            exit_date=leave.fill_null(dt.date(2100, 1, 1)),
            died=(pl.col("ExitStatus") == "deceased") & leave.is_not_null(),
        )
        .rechunk()
    )


def best_time(work) -> float:
    return min(timeit.repeat(work, number=1, repeat=RUNS))


def totals(cells: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return cells.group_by(keys).agg(pl.col("days", "deaths").sum().cast(pl.Float64)).sort(keys)


def with_pyears(spells: pl.DataFrame, ours: pl.DataFrame) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        given, counted = Path(folder) / "spells.csv", Path(folder) / "cells.csv"
        days = spells.rename({f"{name}_date": name for name in ("birth", "entry", "exit")})
        days.with_columns(pl.exclude("sex").cast(pl.Int32)).write_csv(given)
        command = ["Rscript", Path(__file__).with_name("pyears.R"), given, counted, str(RUNS)]
        seconds = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        theirs = pl.read_csv(counted, infer_schema_length=None)
    if not totals(theirs, "sex", "year").equals(totals(ours, "sex", "year")):
        raise SystemExit("pyears counts other days or deaths by sex and year.")
    # Its ages are 365.25 days long, so its birthdays are up to a day off.
    cells = ours.join(theirs, on=["sex", "age", "year"])
    moved = (cells["days"] - cells["days_right"]).abs().sum() / ours["days"].sum()
    if moved > 1e-3:
        raise SystemExit(f"pyears puts {moved:.2%} of the days at other ages.")
    return seconds, f"equal by sex and year; {moved:.3%} of days at another age"


def with_actxps(spells: pl.DataFrame, ours: pl.DataFrame) -> tuple[float, str]:
    from actxps import ExposedDF

    census = spells.with_row_index("pol_num").select(
        "pol_num",
        "sex",
        issue_date="entry_date",
        term_date="exit_date",
        status=pl.when("died").then(pl.lit("death")).otherwise(pl.lit("other")),
    )

    def count() -> pl.DataFrame:
        years = ExposedDF.expose_cy(census, END, start_date=START, default_status="active").data
        return years.group_by("sex", year=pl.col("cal_yr").dt.year()).agg(
            pl.col("exposure").sum(), deaths=(pl.col("status") == "death").sum()
        )

    days = pl.col("exposure") * pl.date("year", 12, 31).dt.ordinal_day()
    theirs, own = (
        totals(count().with_columns(days=days), "sex", "year"),
        totals(ours, "sex", "year"),
    )
    # It leaves out the rows that enter on the last day or leave on the first.
    gap = (theirs["days"] / own["days"] - 1).abs().max()
    if gap > 1e-3 or (theirs["deaths"] - own["deaths"]).abs().sum() > 0.01 * own["deaths"].sum():
        raise SystemExit("actxps counts other days or deaths by sex and year.")
    return best_time(count), f"no ages; days by sex and year within {gap:.4%}"


def peak_memory(path: Path) -> int:
    """Of the `expose` stage on one partition, in a process that does nothing else."""
    expose_spells(
        (path,), Counting(Window(START, END), ("sex",)), END, None, Workspace(path.parent)
    )
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def print_memory(spells: pl.DataFrame, copies: tuple[int, ...]) -> None:
    rows = checked_spells(spells, ("sex",)).with_columns(amount=1000.0, report_date="end")
    print("\n| Rows in one partition, with amounts | Peak memory of `expose` |\n|---|---|")
    for count in copies:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
        ):
            path = Path(folder) / "spells.parquet"
            pl.concat([rows.lazy()] * count).sink_parquet(path)
            peak = process.submit(peak_memory, path).result()
        print(f"| {count * rows.height:,} | {peak / 1e6:,.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one policy in twenty")
    quick = parser.parse_args().quick
    spells = french_spells(quick)

    def count() -> pl.DataFrame:
        return qxflow.count_exposure(spells, START, END, segments="sex").frame

    ours, seconds = count(), best_time(count)
    print(f"{spells.height:,} rows in memory, by sex, age and year; best of {RUNS} runs.\n")
    print("| Program | Seconds | Times qxflow's | Answers |\n|---|---|---|---|")
    print(f"| qxflow | {seconds:.3f} | 1 | |")
    peers = {
        "R survival::pyears": (shutil.which("Rscript"), with_pyears),
        "actxps": (importlib.util.find_spec("actxps"), with_actxps),
    }
    for name, (installed, run) in peers.items():
        if installed:
            theirs, agreement = run(spells, ours)
            print(f"| {name} | {theirs:.3f} | {theirs / seconds:.1f} | {agreement} |")
        else:
            print(f"| {name} | not installed | | |")
    if Path("/proc/self/status").exists():
        print_memory(spells, (1, 3) if quick else (1, 10, 30))


if __name__ == "__main__":
    main()
