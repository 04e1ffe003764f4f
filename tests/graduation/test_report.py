"""A study with every method, from its extracts to its release."""

import html

import polars as pl
import pytest

from qxflow.flows.pipeline import Pipeline
from qxflow.graduation.registry import GRADUATIONS
from support.studies import STUDY, write_study

METHODS = [name for name in GRADUATIONS if name != "gompertz_makeham"]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    settings = f"""
        [graduation]
        methods = {{ M = {METHODS}, F = {{ method = "makeham", label = "<b>law</b>" }} }}
        weight = "amount"
        improvement = 0.01
        enforce_coherence = true
    """
    with Pipeline(write_study(tmp_path_factory.mktemp("study"), STUDY + settings)) as pipeline:
        return pipeline.release().published.folder


def test_the_release_holds_each_fit_and_the_deaths_against_the_reference(release):
    fits = pl.read_csv(release / "fits.csv")
    assert fits.columns[:7] == ["sex", "method", "selected", "converged", "deviance", "edf", "aic"]
    assert fits["method"].to_list() == ["makeham", *METHODS]
    assert fits.filter("selected")["sex"].to_list() == ["F", "M"]
    ratios = pl.read_csv(release / "actual_expected.csv").filter(weight="count")
    deaths = pl.read_csv(release / "experience.csv")["deaths"].sum()
    totals = ratios.group_by("by").agg((pl.col("actual") + pl.col("left_out")).sum())
    assert dict(totals.rows()) == dict.fromkeys(("segment", "age", "year"), deaths)


def test_the_report_gives_the_reason_and_every_parameter(release):
    page = (release / "report.html").read_text("utf-8")
    assert "<b>law</b>" not in page
    text = html.unescape(page)
    assert "is selected: it has the lowest BIC" in text
    assert "Improvement brings the table to 2025.0" in text
    parameters = pl.read_csv(release / "fit_parameters.csv").filter(label="perks")
    assert parameters.height == 4
    for _, _, formula, name, value in parameters.rows():
        assert formula in text
        assert f"{name} = {value}" in text
