"""Runs tracked by a real embedded Prefect server."""

import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import polars as pl
import pytest

from qxflow.flows.stages import STAGES
from support import commands
from support.studies import STUDY, small_portfolio, write_study


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


def query(home, statement):
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        return database.execute(statement).fetchall()


@pytest.fixture(scope="module")
def tracked(home, tmp_path_factory):
    """A run on recognisable people, some in rows that are set aside, merged or unreadable."""
    defects = ["unreadable", "exit_before_entry", "duplicate_policy", "conflicting_birth_date"]
    portfolio = small_portfolio(names=True, defects=dict.fromkeys(defects, 0.002))
    study = write_study(tmp_path_factory.mktemp("study"), STUDY + "[linkage]\n", portfolio)
    for name in ("policies.csv", "claims.csv"):
        rows = pl.read_csv(study.with_name(name), infer_schema=False)
        marked = pl.col("^(policy_id|life_id|claim_id|last_name|first_name)$") + "Zzyzx"
        rows = rows.with_columns(marked)
        if "sex" in rows.columns:
            misplaced = pl.int_range(pl.len()) < 3
            rows = rows.with_columns(
                pl.when(misplaced).then("last_name").otherwise(column).alias(column)
                for column in ("sex", "exit_reason", "exit_date", "amount")
            )
            born = rows["birth_date"].drop_nulls().filter(rows["birth_date"].drop_nulls() < "1960")
        rows.write_csv(study.with_name(name))
    ended = commands.run(home, "run", study)
    assert ended.returncode == 0, ended.stderr
    return ended, ["zzyzx", *born.head(200)]


def test_every_task_is_recorded_as_completed_and_no_process_is_left(tracked, home):
    assert commands.processes_of(home) == []
    flow = "SELECT id FROM flow_run WHERE name = 'small 2024' AND state_type = 'COMPLETED'"
    tasks = query(home, f"SELECT name, state_type FROM task_run WHERE flow_run_id IN ({flow})")
    stages = [*(stage.name for stage in STAGES.values()), "publish"]
    assert sorted(tasks) == sorted((name, "COMPLETED") for name in stages)
    keys = {key.removeprefix("small-") for (key,) in query(home, "SELECT key FROM artifact")}
    assert keys >= {"quality", "fits", "table", "reserves", "chart", "release"}
    assert query(home, "SELECT 1 FROM log WHERE message LIKE 'Released: %'")


def test_nobody_is_named_in_the_release_the_terminal_or_prefect(tracked, home):
    ended, personal = tracked
    release = Path(ended.stdout.splitlines()[-1])
    files = [file for folder in (release, home) for file in folder.rglob("*") if file.is_file()]
    assert {"report.html", "manifest.json", "prefect.db"} <= {file.name for file in files}
    texts = {file.name: file.read_bytes().decode("latin-1").lower() for file in files}
    texts["terminal"] = (ended.stdout + ended.stderr).lower()
    assert [(name, word) for name in texts for word in personal if word in texts[name]] == []
    audit = release.parent / "audit"
    assert any(b"Zzyzx" in file.read_bytes() for file in audit.rglob("*.csv"))


def test_a_gate_shows_as_a_failure_with_its_reason(home, tmp_path):
    portfolio = small_portfolio(defects={"exit_before_entry": 0.2})
    study = write_study(tmp_path, STUDY.replace("small", "gated"), portfolio)
    ended = commands.run(home, "run", study)
    assert ended.returncode == 3
    assert "Traceback" not in ended.stderr
    assert Path(ended.stdout.splitlines()[-1]).name == "quality.html"
    [(state, message)] = query(
        home,
        "SELECT s.type, s.message FROM flow_run r JOIN flow_run_state s ON s.id = r.state_id "
        "WHERE r.name = 'gated 2024'",
    )
    assert state == "FAILED"
    assert "quarantined" in message


def test_the_server_ends_with_a_killed_run(home, tmp_path):
    command = [*commands.COMMAND, "run", write_study(tmp_path, STUDY.replace("small", "killed"))]
    with subprocess.Popen(command, env=commands.environment(home)) as run:
        commands.wait_for(lambda: len(commands.processes_of(home)) > 1, "the server to start")
        run.kill()
    commands.wait_for(lambda: not commands.processes_of(home), "the server to stop")


def test_an_unreachable_server_gets_a_clear_message(home, tmp_path):
    url = f"http://127.0.0.1:{commands.free_port()}/api"
    ended = commands.run(home, "run", write_study(tmp_path), PREFECT_API_URL=url)
    assert ended.returncode == 2
    assert f"Cannot reach the Prefect server at {url}" in ended.stderr
    assert "Traceback" not in ended.stderr
