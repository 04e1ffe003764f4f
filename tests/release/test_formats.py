"""What users have stored opens, whole, in every later version. See `formats/make.py`."""

import json
from pathlib import Path

import polars as pl

import qxflow
from qxflow.release.changes import compare
from support.releases import command


def test_a_stored_release_verifies_with_its_approval(stored, capsys):
    status, out, _ = command(capsys, "verify", stored)
    assert (status, "Approved by Chief actuary" in out) == (0, True)
    (approval,) = qxflow.open_release(stored).approvals
    assert (approval.account, approval.comment) == ("example", "Simulated data")


def test_a_stored_release_gives_the_figures_of_the_run_that_made_it(stored):
    release = qxflow.open_release(stored)
    name = f"version_{release.manifest['format_version']}.json"
    assert json.loads((Path(__file__).parent / "formats" / name).read_text()) == {
        "deaths": release.frame("experience")["deaths"].sum(),
        "fitted_ages": list(release.table("+1").fitted_ages),
        "qx_80": release.table("+1").rates(80),
        "qx_80_in_2030": release.projection("+1").rates(80, 2030),
        "reserve": release.frame("reserves").filter(basis="experience")["reserve"].item(),
    }
    for path in stored.glob("*.csv"):
        assert release.frame(path.name).shape == pl.read_csv(path, infer_schema=False).shape


def test_a_stored_release_can_still_be_revalued_and_monitored(stored):
    release = qxflow.open_release(stored)
    change = compare(release, release).reserve
    assert (change.data, change.table, change.interest, change.note) == (0, 0, 0, None)
    newer = release.frame("experience").with_columns(pl.col("year") + 5, pl.col("deaths") * 10)
    experience = qxflow.Experience.from_frame(newer, segments="scheme").select(years=(2025, 2025))
    assert qxflow.monitor(release, experience).verdict.ratio > 2


def test_todays_releases_keep_the_keys_and_columns_of_their_format(stored, first):
    old, new = (qxflow.open_release(folder).manifest for folder in (stored, first))
    assert set(old) <= set(new)
    assert set(old["tables"][0]) <= set(new["tables"][0])
    for name in ("rows.csv", "crude.csv", "fits.csv", "table.csv", "reserves.csv", "findings.csv"):
        assert old["columns"][name].items() - {("scheme", "text")} <= new["columns"][name].items()
