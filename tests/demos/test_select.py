"""The select demo against the factors and the lapse rates that it was drawn from."""

import numpy as np
import polars as pl
import pytest

from qxflow.core.conventions import Z_95
from support.demos import run_demo


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return run_demo("select", tmp_path_factory.mktemp("select"))


def standard_errors_off(rows, truth, estimate, lower, upper):
    error = np.log(rows[upper] / rows[lower]) / (2 * Z_95)
    return (np.log(rows[estimate] / rows[truth]) / error).abs().max()


def test_the_reader_is_told_the_question_and_the_best_estimate(ran):
    ran.assert_asks_and_answers(f"{ran.reserve('experience'):,.0f}")
    assert "Alerts" not in ran.printed
    page = (ran.release.folder / "report.html").read_text("utf-8")
    assert "By policy year" in page
    assert "Select factors" in page


def test_factors_and_lapse_rates_are_within_three_standard_errors(ran):
    truth = pl.read_csv(ran.folder / "truth.csv")
    factors = ran.release.frame("select_factors").join(truth, on="duration", suffix="_true")
    assert factors.height == 10
    assert standard_errors_off(factors, "factor_true", "factor", "lower", "upper") < 3
    lapses = ran.release.frame("decrements").filter(decrement="lapse").join(truth, on="duration")
    bounds = "fitted_lower", "fitted_upper"
    assert standard_errors_off(lapses, "lapse_rate", "fitted_rate", *bounds) < 3
