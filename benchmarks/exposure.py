"""Exposure of the French insurer beside R's survival::pyears and actxps."""

import datetime as dt
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import polars as pl
from harness import Options, Row, beside, peer_row, require, seconds, timed
from portfolios import french_insurer

import qxflow

START, END = dt.date(2002, 1, 1), dt.date(2007, 12, 31)
RUNS = 5


def french_spells(quick: bool) -> pl.DataFrame:
    """Each possible row as a spell, since neither peer unites a life's rows."""
    leave = pl.col("ExitDate")
    return (
        pl.read_csv(french_insurer(quick), try_parse_dates=True)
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


def totals(cells: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return cells.group_by(keys).agg(pl.col("days", "deaths").sum().cast(pl.Float64)).sort(keys)


def survival_version() -> str | None:
    if not shutil.which("Rscript"):
        return None
    ask = ["Rscript", "-e", 'cat(format(packageVersion("survival")))']
    return subprocess.run(ask, capture_output=True, text=True).stdout or None


def install_survival() -> None:
    """From Debian, where that needs no password."""
    if shutil.which("apt-get") and (os.geteuid() == 0 or shutil.which("sudo")):
        apt = [*(["sudo", "--non-interactive"] if os.geteuid() else []), "apt-get", "-qq"]
        subprocess.run([*apt, "update"])
        packages = ["--no-install-recommends", "r-base-core", "r-cran-survival"]
        subprocess.run([*apt, "install", "-y", *packages], stdout=subprocess.DEVNULL)


def with_pyears(spells: pl.DataFrame, ours: pl.DataFrame) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        given, counted = Path(folder) / "spells.csv", Path(folder) / "cells.csv"
        days = spells.rename({f"{name}_date": name for name in ("birth", "entry", "exit")})
        days.with_columns(pl.exclude("sex").cast(pl.Int32)).write_csv(given)
        command = ["Rscript", Path(__file__).with_name("pyears.R"), given, counted, str(RUNS)]
        spent = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        theirs = pl.read_csv(counted, infer_schema_length=None)
    equal = totals(theirs, "sex", "year").equals(totals(ours, "sex", "year"))
    require(equal, "pyears counts other days or deaths by sex and year.")
    # Its ages are 365.25 days long, so its birthdays are up to a day off.
    cells = ours.join(theirs, on=["sex", "age", "year"])
    moved = (cells["days"] - cells["days_right"]).abs().sum() / ours["days"].sum()
    require(moved <= 1e-3, f"pyears puts {moved:.2%} of the days at other ages.")
    return spent, f"equal by sex and year; {moved:.3%} of days at another age"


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
    missed = (theirs["deaths"] - own["deaths"]).abs().sum() / own["deaths"].sum()
    require(gap <= 1e-3 and missed <= 0.01, "actxps counts other days or deaths by sex and year.")
    return timed(count, runs=RUNS).seconds, f"no ages; days by sex and year within {gap:.4%}"


def measure(options: Options) -> Iterator[Row]:
    spells = french_spells(options.quick)
    ours = timed(lambda: qxflow.count_exposure(spells, START, END, segments="sex").frame, runs=RUNS)
    work = "Exposure by sex, age and year, French insurer"
    if not survival_version():
        install_survival()
    if survival := survival_version():
        theirs, answers = with_pyears(spells, ours.result)
        yield beside(work, f"R `survival::pyears` {survival}", ours.seconds, theirs, 4, answers)
    else:
        absent = "not measured: R's `survival` could not be installed"
        yield peer_row(work, "R `survival::pyears`", seconds(ours.seconds), "", absent, "", "")
    theirs, answers = with_actxps(spells, ours.result)
    yield beside(work, f"`actxps` {version('actxps')}", ours.seconds, theirs, 4, answers)
