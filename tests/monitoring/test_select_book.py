"""From a book with selection and no birth dates to its release, and to monitoring it."""

import numpy as np
import pytest

from qxflow import open_release, reference
from qxflow.flows.monitor import run_monitor
from qxflow.flows.pipeline import Pipeline
from qxflow.simulation.underwritten import Book, draw_book
from support.releases import publish, without_charts

STUDY = """
name = "book"
period = 2024
segments = ["sex"]
reference = "TH 00-02"
[observation]
years = 10
[[policies]]
path = "policies.csv"
[graduation]
ages = [40, 75]
"""
SELECT = "select_period = 5\n"
HEAVY = dict.fromkeys("MF", reference("TH 00-02").scaled(2))


def study_in(folder, seed, more=""):
    draw_book(Book(30_000, tables=HEAVY), seed=seed).drop("birth_date").write_csv(
        folder / "policies.csv"
    )
    (folder / "study.toml").write_text(STUDY + more)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return open_release(publish(study_in(tmp_path_factory.mktemp("book"), 1, SELECT)).folder)


def monitored(release, study):
    with without_charts():
        found = run_monitor(release.folder, Pipeline(study)).monitoring
    return found.verdict, [finding.code for finding in found.findings]


def test_the_table_is_select_and_by_last_birthday(release):
    table, ages = release.table("M"), np.arange(50, 55)
    factors = release.frame("select_factors").filter(sex="M")["factor"][:5]
    hazards = [np.log1p(-table.rates(ages, issue_age=issued)) for issued in (50, None)]
    np.testing.assert_allclose(hazards[0] / hazards[1], factors)
    assert table.age_basis == "last"
    assert "age_basis_converted" in release.frame("findings")["code"]


def test_another_book_with_the_same_selection_raises_no_alarm(release, tmp_path):
    verdict, codes = monitored(release, study_in(tmp_path, 2, SELECT))
    assert verdict.holds
    assert verdict.ratio == pytest.approx(1, abs=0.1)
    assert "monitor_select_ignored" not in codes


def test_without_policy_years_it_seems_to_die_less_under_an_alert(release, tmp_path):
    study = study_in(tmp_path, 2)
    verdict, codes = monitored(release, study)
    assert verdict.ratio < 0.9
    assert "monitor_select_ignored" in codes
