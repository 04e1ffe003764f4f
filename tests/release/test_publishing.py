import hashlib
import json
import os
import re
import shutil
import stat

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from qxflow.core.errors import GateError, InputError
from qxflow.flows.pipeline import Pipeline
from qxflow.release.contents import release_frames
from qxflow.release.opening import open_release
from qxflow.simulation.writing import write_portfolio
from support.releases import (
    HOSTILE,
    PROJECTED,
    counts,
    overwrite,
    publish,
    without_pages,
    write_study,
)

STAGES = "ingest check consolidate expose develop estimate graduate project close value publish"


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_manifest_names_the_study_its_inputs_and_every_file(release, study):
    manifest = json.loads((release / "manifest.json").read_text("utf-8"))
    files = {path.name: sha256(path) for path in release.iterdir() if path.name != "manifest.json"}
    assert manifest["outputs"] == files
    assert manifest["inputs"] == {
        n: sha256(study.parent / n) for n in ("counts.csv", "contracts.csv")
    }
    assert manifest["format_version"] == 1
    assert manifest["study"]["valuation"]["interest"] == 0.02
    assert set(STAGES.split()) <= set(manifest["stages"])
    assert {"python", "polars", "duckdb"} <= set(manifest["packages"])


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_release_is_read_only_and_its_audit_folder_private(first):
    assert not any(path.stat().st_mode & 0o222 for path in first.iterdir())
    audit = first.parent / "audit"
    assert stat.S_IMODE(audit.stat().st_mode) == 0o700
    assert not any(path.stat().st_mode & 0o077 for path in audit.rglob("*"))
    assert (audit / "v1/study.toml").read_bytes() == (first.parents[3] / "study.toml").read_bytes()


def test_only_an_intact_newest_version_stands_for_an_unchanged_run(release, study):
    def run():
        published = publish(study)
        return published.folder.name, published.new

    text = study.read_text()
    assert run() == ("v1", False)
    study.write_text(text.replace("0.02", "0.03"))
    assert run() == ("v2", True)
    study.write_text(text)
    assert run() == ("v3", True)
    overwrite(release.with_name("v3") / "table.csv", b"")
    assert run() == ("v4", True)
    shutil.rmtree(release.with_name("v4"))
    assert run() == ("v5", True), "a number is never given twice"


def test_an_opened_release_gives_back_what_the_run_computed(tmp_path):
    study = write_study(tmp_path, counts(range(2018, 2025), groups=("01", "=1")), more=PROJECTED)
    with without_pages(), Pipeline(study) as pipeline:
        outcome = pipeline.release()
    release = open_release(outcome.published.folder)
    for name, frame in release_frames(outcome.results).items():
        assert_frame_equal(
            release.frame(name), frame.fill_nan(None), check_dtypes=False, check_exact=True
        )
    for segment, closure in outcome.results.closed.segments.items():
        read = release.table(*segment.values), release.projection(*segment.values)
        for found, table in zip(read, (closure.table, closure.surface), strict=True):
            assert_frame_equal(found.to_frame(), table.to_frame(), check_exact=True)
            assert (found.fitted_ages, found.date) == (table.fitted_ages, table.date)
            assert np.array_equal(found.qx, table.qx, equal_nan=True)


def test_hostile_segments_stay_text(hostile):
    assert [segment.label for segment in open_release(hostile).tables] == sorted(HOSTILE)
    assert "\n'=1+2,60," in (hostile / "table.csv").read_text("utf-8")
    assert "<b>" not in (hostile / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda folder: open_release(folder.parent), "Name one version, such as .*v1"),
        (lambda folder: open_release(folder / "nowhere"), "is not a release"),
        (lambda folder: open_release(folder).frame("tabel"), "Did you mean 'table'"),
        (lambda folder: open_release(folder).table("X"), r"It has: table\('F'\), table\('M'\)"),
        (lambda folder: open_release(folder).projection("F"), "has no projection"),
    ],
)
def test_a_mistaken_name_gets_its_remedy(first, mistake, words):
    with pytest.raises(InputError, match=words):
        mistake(first)


def test_no_release_holds_personal_data_and_a_gate_makes_none(tmp_path):
    write_portfolio(tmp_path, 2000, names=True, defects={"exit_before_entry": 0.005})
    study = tmp_path / "study.toml"
    header, *rows = (tmp_path / "policies.csv").read_text("utf-8").splitlines()
    people = [dict(zip(header.split(","), row.split(","), strict=True)) for row in rows]
    left_out = f'[[policies]]\nexclude = {{ policy_id = ["{people[0]["policy_id"]}"] }}'
    study.write_text(study.read_text("utf-8").replace("[[policies]]", left_out), "utf-8")
    published = publish(study, pages=True)
    text = "".join(path.read_text("utf-8") for path in published.folder.iterdir())
    secrets = {person[key] for person in people for key in ("policy_id", "last_name", "birth_date")}
    assert not secrets & set(re.findall(r"[\w-]+", text))
    assert str(tmp_path) not in text
    assert people[0]["policy_id"] in (published.audit / "study.toml").read_text("utf-8")

    with study.open("a") as file:
        file.write("\n[quality]\nmax_quarantined_rows = 0\n")
    for _ in range(2):
        with pytest.raises(GateError) as stop:
            publish(study)
    home = published.folder.parent
    assert stop.value.report == str(home / "check" / "quality.html")
    assert sorted(path.name for path in home.glob("[!.]*")) == ["audit", "check", "v1"]
    assert any((home / "audit" / "check").iterdir())
