import subprocess
import sys
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from qxflow import open_release
from support import commands
from support import releases as tiny
from support.studies import STUDY, edit, small_portfolio, write_study


@pytest.fixture
def qxflow(capsys, monkeypatch):
    return partial(commands.call, capsys, monkeypatch)


def releases(folder):
    return sorted(file.parent for file in folder.rglob("v*/manifest.json"))


def test_a_run_prints_progress_then_a_summary_that_ends_with_the_release(qxflow, tmp_path):
    study = write_study(tmp_path)
    status, summary, progress = qxflow("run", study, "--no-track")
    assert status == 0
    assert [line.split()[0] for line in progress.splitlines()] == [
        *("ingest", "check", "consolidate", "expose", "develop", "estimate", "decrement", "select"),
        *("graduate", "project", "close", "analyse", "value", "publish"),
    ]
    for words in ("Rows read", "Lives", "Deaths", "life expectancy", "Reserve", "2024-12-31"):
        assert words in summary
    assert summary.splitlines()[-1] == str(tmp_path / "releases/small/2024/v1")

    status, again, _ = qxflow("run", study, "--no-track")
    assert (status, again.splitlines()[-1]) == (0, summary.splitlines()[-1])
    assert "Nothing has changed" in again


@pytest.mark.parametrize("command", [["run", "--no-track"], ["check"]])
@pytest.mark.parametrize("defects", [{"exit_before_entry": 0.2}, {"no_policy": 0.05}])
def test_each_gate_stops_with_status_3_and_its_report(qxflow, tmp_path, command, defects):
    study = write_study(tmp_path, portfolio=small_portfolio(defects=defects))
    status, printed, said = qxflow(*command, study)
    report = Path(printed.splitlines()[-1])
    assert (status, report.name, report.is_file()) == (3, "quality.html", True)
    assert "A quality gate stopped the run" in said
    assert releases(tmp_path) == []


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("study.toml", "claims.csv", "deaths.csv", "deaths.csv"),
        ("policies.csv", "birth_date", "day", "birth_date"),
        ("study.toml", "interest", "intrest", "Did you mean 'interest'"),
        ("study.toml", "0.02", "2", "0.02"),
        ("study.toml", "TH 00-02", "TH 00-20", "Did you mean"),
        ("study.toml", "2024", "1980", "window"),
        ("study.toml", '"sex"', '"region"', "region"),
    ],
)
def test_bad_input_ends_with_status_2_and_no_release(qxflow, tmp_path, file, old, new, words):
    study = write_study(tmp_path)
    edit(tmp_path / file, old, new)
    status, printed, said = qxflow("run", study, "--no-track")
    assert (status, printed) == (2, "")
    assert words in said
    assert releases(tmp_path) == []


def test_a_study_without_any_death_is_refused(qxflow, tmp_path):
    study = write_study(tmp_path, STUDY.replace('[[claims]]\npath = "claims.csv"', ""))
    policies = tmp_path / "policies.csv"
    pl.read_csv(policies).select(pl.exclude("exit_reason", "death_date")).write_csv(policies)
    status, _, said = qxflow("run", study, "--no-track")
    assert status == 2
    assert "death" in said


def test_a_thin_segment_is_reported_and_the_others_go_on(qxflow, tmp_path):
    study = write_study(
        tmp_path, STUDY.replace('"sex"', '"plan"') + "[graduation]\nages.Main = [60, 90]"
    )
    plan = pl.when(pl.int_range(pl.len()) < 12).then(pl.lit("tiny")).otherwise(pl.lit("main"))
    small_portfolio().policies.with_columns(plan=plan).write_csv(tmp_path / "policies.csv")
    status, summary, _ = qxflow("run", study, "--no-track")
    assert status == 0
    assert "- tiny: " in summary
    assert "setting for the segment 'Main'" in summary
    codes = [line.rpartition(" [")[2] for line in summary.splitlines() if line.startswith("- tiny")]
    found = pl.read_csv(releases(tmp_path)[0] / "findings.csv").filter(segment="tiny")
    assert set(codes) <= {f"{code}]" for code in found["code"]}
    assert summary.count("`qxflow explain CODE`") == 1
    assert set(pl.read_csv(releases(tmp_path)[0] / "table.csv")["plan"]) == {"main"}


def test_a_backfill_sees_only_what_was_known_then(qxflow, tmp_path):
    portfolio = small_portfolio(mean_delay=200)
    study = write_study(tmp_path, STUDY.replace("lag = 0", "lag = 31"), portfolio)
    assert qxflow("backfill", study, "--from", 2021, "--to", 2022, "--no-track")[0] == 0
    for year, release in zip((2021, 2022), releases(tmp_path), strict=True):
        died = portfolio.claims.filter(pl.col("death_date").dt.year().is_between(year - 7, year))
        known = died.filter(pl.col("report_date") <= pl.date(year + 1, 1, 31))
        assert known.height < died.height
        assert open_release(release).manifest["study"]["period"] == year
        assert pl.read_csv(release / "experience.csv")["deaths"].sum() == known.height


def test_a_study_with_fixed_dates_has_nothing_to_backfill(qxflow, tmp_path):
    study = write_study(
        tmp_path, STUDY.replace("years = 8", "start = 2017-01-01\nend = 2024-12-31")
    )
    status, _, said = qxflow("backfill", study, "--from", 2021, "--to", 2022, "--no-track")
    assert status == 2
    assert "`years`" in said


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return set(printed.stdout.decode().split())


def test_help_imports_nothing_slow():
    assert not loaded_by("import qxflow.cli.main") & {"numpy", "polars", "pydantic", "prefect"}


def test_the_library_imports_no_engine_and_an_untracked_run_no_prefect():
    assert not loaded_by("from qxflow import *") & {"prefect", "great_expectations", "duckdb"}
    assert "prefect" not in loaded_by("import qxflow.cli.terminal")


def test_extracts_are_not_observed_into_the_future_but_counts_may_be(qxflow, tmp_path):
    window = "[observation]\nstart = 2020-01-01\nend = 2900-12-31\n"
    counted = tiny.write_study(tmp_path / "counts", tiny.counts([2024]), more=window)
    release, study = tiny.publish(counted).folder, write_study(tmp_path / "extracts")
    for arguments in (["run", study, "--no-track"], ["check", study], ["monitor", release, study]):
        status, _, error = qxflow(*arguments, "--period", 2900)
        assert (status, "still to come" in error, "part of a year" in error) == (2, True, True)
    edit(study, "reporting_lag = 0", "as_of = 2900-03-31")
    status, _, error = qxflow("run", study, "--no-track")
    assert (status, "2900-03-31, which is still to come" in error) == (2, True)
    assert releases(study.parent) == []
