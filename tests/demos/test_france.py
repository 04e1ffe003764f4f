"""Snapshots of two points schemes, against the surface that they were drawn from."""

import numpy as np
import polars as pl
import pytest

from qxflow.demos import france
from support.demos import run_demo


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return run_demo("france", tmp_path_factory.mktemp("france"))


def test_the_reader_sees_the_reserves_the_coverage_and_the_risk(ran):
    schemes = ran.release.frame("schemes").filter(basis=pl.lit("experience"))
    assert schemes["scheme"].sort().to_list() == ["Agri", "REPMA"]
    reserves = (f"{ran.reserve(basis):,.0f}" for basis in ("experience", "reference"))
    coverage = (f"{share:.1%}" for share in schemes["coverage"])
    ran.assert_asks_and_answers(*reserves, *coverage, "95% interval")
    assert "Alerts" not in ran.printed


def test_the_snapshots_give_each_known_death_and_an_estimate_of_the_others(ran):
    members = france.members().drop_nulls("death_date")
    unreported = (members["report_date"].dt.year() > 2010).sum()
    experience = ran.release.frame("experience")
    assert experience["deaths"].sum() == len(members) - unreported
    assert abs(experience["late_deaths"].sum() - unreported) < 3 * np.sqrt(unreported)


def test_every_model_is_listed_and_every_positioning_fits(ran):
    fits = ran.release.frame("projection_fits")
    positioned = fits.filter(pl.col("method").is_in(["cox", "brass", "mixture"]))
    assert (len(fits), len(positioned)) == (16, 10)
    assert positioned["converged"].all()


def test_the_reserve_is_within_three_standard_errors_and_the_reference_is_not(ran):
    reserve, margin = ran.reserve("experience"), 3 * ran.standard_error
    assert abs(reserve - ran.reserve("true surface")) < margin
    assert ran.reserve("reference") > reserve + margin
    assert ran.release.frame("reserves")["not_valued"].sum() == 0


def test_one_scheme_needs_a_top_up_on_the_regulatory_tables_alone(ran):
    short = ran.release.frame("schemes").filter(pl.col("top_up") > 0)
    assert short["scheme", "basis"].rows() == [("REPMA", "reference")]


def test_a_trend_that_the_projection_carries_is_a_note(ran):
    advice = "to bring it up to date"
    assert advice not in ran.printed
    assert advice in (ran.release.folder / "report.html").read_text("utf-8")


def test_the_quality_report_leaves_out_the_findings_of_the_models(ran):
    assert "lee_carter" in ran.printed
    assert "lee_carter" not in (ran.release.folder / "quality.html").read_text("utf-8")
