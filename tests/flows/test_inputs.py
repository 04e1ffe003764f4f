"""The manifest, the archived study and the figures describe the same bytes."""

import json
import os
from pathlib import Path

import polars as pl
import pytest

import qxflow
from qxflow import InputError
from qxflow.core.paths import StudyPath
from qxflow.flows import fingerprints
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline
from qxflow.tasks import publish as publishing
from support.releases import ANNUITANTS, command, counts, publish, without_pages, write_study
from support.studies import edit

YEARS = range(2020, 2025)
CURVE = "term,rate\n1,0.02\n30,0.02\n"


class Before(Observer):
    """Does something as a step is about to start."""

    def __init__(self, name, action):
        self.name, self.action = name, action

    def step(self, name, after, work):
        if name == self.name:
            self.action()
        work()


@pytest.fixture
def study(tmp_path):
    """It names a file of each sort: an extract, a reference and a curve."""
    interest = '{ curve = "curve.csv" }'
    study = write_study(tmp_path, counts(YEARS), annuitants=ANNUITANTS, interest=interest)
    edit(study, "[[counts]]", 'reference = "own.csv"\n[[counts]]')
    (tmp_path / "curve.csv").write_text(CURVE)
    rates = "".join(f"{age},{min(0.005 * 1.1 ** (age - 60), 1):.5f}\n" for age in range(60, 121))
    (tmp_path / "own.csv").write_text(f"age,qx\n{rates}")
    return study


def rewrite_in_secret(file, old, new):
    before = file.stat()
    edit(file, old, new)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size


@pytest.mark.parametrize("step", ["ingest", "check", "publish"])
def test_a_file_that_arrives_waits_for_the_next_run(tmp_path, step):
    first, late = counts(YEARS), counts([2019])
    study = write_study(tmp_path, first)
    edit(study, "counts.csv", "counts*.csv")
    arrive = Before(step, lambda: late.write_csv(tmp_path / "counts_2019.csv"))
    found = []
    for observer in (arrive, None):
        release = qxflow.open_release(publish(study, observer=observer).folder)
        deaths = release.frame("experience")["deaths"].sum()
        found.append((release.version, list(release.manifest["inputs"]), deaths))
    assert found == [
        (1, ["counts.csv"], first["deaths"].sum()),
        (2, ["counts.csv", "counts_2019.csv"], pl.concat([first, late])["deaths"].sum()),
    ]


def test_the_study_is_archived_as_it_was_run(study, capsys):
    as_run = study.read_bytes()
    published = publish(study, observer=Before("check", lambda: edit(study, "95]", "90]")))
    assert (published.audit / "study.toml").read_bytes() == as_run != study.read_bytes()
    assert command(capsys, "verify", published.folder, "--rerun")[0] == 0


@pytest.mark.parametrize("stamps", [True, False], ids=["stamped", "unstamped"])
@pytest.mark.parametrize(
    ("step", "name", "old", "new"),
    [
        ("ingest", "counts.csv", "3000.0", "9000.0"),
        ("ingest", "counts.csv", "deaths", "broken"),
        ("graduate", "own.csv", "0.00500", "0.00400"),
        ("value", "curve.csv", "0.02", "0.03"),
        ("publish", "curve.csv", "0.02", "0.03"),
    ],
)
def test_a_file_rewritten_with_its_size_and_time_stops_the_run(
    study, monkeypatch, stamps, step, name, old, new
):
    if not stamps:  # as on a file system that records no change of status
        monkeypatch.setattr(fingerprints, "_stamp", lambda file: ())
    rewrite = Before(step, lambda: rewrite_in_secret(study.with_name(name), old, new))
    with pytest.raises(InputError, match=f"{name} changed during the run"):
        publish(study, observer=rewrite)
    assert not list(study.parent.glob("releases/tiny/2024/v*"))


@pytest.mark.skipif(os.name != "posix", reason="needs the time of the last change of status")
def test_a_file_changed_and_put_back_stops_the_run(study, monkeypatch):
    describe, curve = publishing.describe, study.with_name("curve.csv")

    def on_another_curve(*arguments):
        rewrite_in_secret(curve, "0.02", "0.03")
        manifest = describe(*arguments)
        rewrite_in_secret(curve, "0.03", "0.02")
        return manifest

    monkeypatch.setattr(publishing, "describe", on_another_curve)
    with pytest.raises(InputError, match="changed during the run"):
        publish(study)


def test_a_tilde_is_a_home_folder_only_before_a_slash(tmp_path, monkeypatch):
    study = write_study(tmp_path, counts(YEARS))
    (tmp_path / "counts.csv").rename(tmp_path / "~counts.csv")
    edit(study, "counts.csv", "~counts.csv")
    manifest = json.loads((publish(study).folder / "manifest.json").read_text())
    assert list(manifest["inputs"]) == ["~counts.csv"]
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert StudyPath("~/study.toml", Path("elsewhere")).file() == study


def test_one_flipped_bit_anywhere_in_the_cache_is_noticed(study):
    with without_pages(), Pipeline(study) as pipeline:
        pipeline.release()
    cache = pipeline.cache
    files = [file for file in cache.folder.glob("*-*/**/*") if file.is_file()]
    assert {".pickle", ".parquet", ".duckdb"} <= {file.suffix for file in files}
    for file in files:
        entry, sound = file.relative_to(cache.folder).parts[0], file.read_bytes()
        file.chmod(0o600)
        damaged = bytearray(sound)
        damaged[len(sound) // 2] ^= 1
        file.write_bytes(damaged)
        assert cache.load(entry) is None, file
        file.write_bytes(sound)
        assert cache.load(entry) is not None
