"""A study with every method, from its extracts to its release."""

import html

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.segments import Segment
from qxflow.flows.pipeline import Pipeline
from qxflow.graduation.against_references import against_references
from qxflow.graduation.comparison import compare
from qxflow.graduation.registry import GRADUATIONS
from qxflow.report.blocks import Chart, Paragraph
from qxflow.report.sections import graduation_references
from qxflow.report.sections.graduation_fits import verdict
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
    assert "By amount, deaths are" in text
    assert "Improvement brings the table to 2025.0" in text
    parameters = pl.read_csv(release / "fit_parameters.csv").filter(label="perks")
    assert parameters.height == 4
    for _, _, formula, name, value in parameters.rows():
        assert formula in text
        assert f"{name} = {value}" in text


@pytest.mark.parametrize(
    ("weight", "ratio", "unsafe"), [("count", 1.3, "death cover"), ("amount", 0.65, "annuities")]
)
def test_the_verdict_on_a_reference_is_by_the_studys_weight(weight, ratio, unsafe):
    table, ages = qxflow.reference("TH 00-02"), np.arange(60, 85)
    exposure = np.where(ages < 80, 1e4, 1)
    deaths = -1.3 * exposure * np.log1p(-table.rates(ages))
    cells = {"age": ages, "deaths": deaths, "exposure": exposure, "deaths_amount": 500 * deaths}
    cells |= {"exposure_amount": 1e3 * exposure, "exposure_amount_squared": 2e6 * exposure}
    whole = Segment()
    ratios, _ = against_references(
        {whole: qxflow.Experience.from_frame(cells)}, {whole: [table]}, 1, {}
    )
    blocks = {type(block): block for block in graduation_references.blocks(ratios, [whole], weight)}
    words = str(blocks[Paragraph].text)
    assert words.startswith(f"By {weight}, deaths are {ratio:.0%} of")
    assert words.endswith(f"at ages 60-79, which is unsafe for {unsafe}.")
    assert list(blocks[Chart].series[0].y) == pytest.approx([ratio] * 4)


def test_a_test_that_lacks_ages_is_not_blamed_on_the_deaths_alone():
    bands = {"age": [50, 55, 60], "width": 5, "deaths": [4e3, 6e3, 11e3], "exposure": 1e6}
    (candidate,) = compare(qxflow.Experience.from_frame(bands), ["makeham"]).candidates
    assert "too few ages or deaths" in " ".join(map(str, verdict(candidate)))
