"""Limits of memory and of disk."""

import subprocess

import pytest

from qxflow.study.loading import load_study
from support.commands import COMMAND, call, environment
from support.studies import STUDY, write_study


def test_the_memory_limit_may_stand_at_the_top_of_the_study(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(f'memory_limit = "4GB"\n{STUDY}[compute]\npartitions = 3')
    compute = load_study(study).compute
    assert (compute.memory_limit, compute.partitions) == (4e9, 3)


# A job too big for the least limit that a study may give would take minutes.
@pytest.mark.parametrize(
    "squeeze",
    [("steps._BYTES_OF_CODE", 996_000_000), ("checking._LEAST_BYTES_A_ROW", 1_000_000)],
    ids=["in DuckDB", "for a partition"],
)
def test_too_small_a_memory_limit_releases_nothing(squeeze, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(f"qxflow.sql.{squeeze[0]}", squeeze[1])
    study = write_study(tmp_path, f'{STUDY}[compute]\nmemory_limit = "1GB"\npartitions = 1')
    status, out, error = call(capsys, monkeypatch, "run", study, "--no-track")
    assert (status, out) == (2, "")
    assert "too little memory" in error
    assert "memory_limit" in error
    assert not list(tmp_path.rglob("manifest.json"))


def test_a_disk_too_small_for_the_job_releases_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [*COMMAND, "run", write_study(tmp_path), "--no-track"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)),
        # Python would leave compiled modules cut short at the limit.
        env=environment(tmp_path, PYTHONDONTWRITEBYTECODE="1"),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert "disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.rglob("manifest.json"))
