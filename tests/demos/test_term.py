"""The default demo against the mortality that it was drawn from."""

import numpy as np
import polars as pl
import pytest

import qxflow
from support.demos import run_demo


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return run_demo("term", tmp_path_factory.mktemp("term"))


def test_the_reader_is_told_the_question_and_the_reserves(ran):
    ran.assert_asks_and_answers(*(f"{ran.reserve(b):,.0f}" for b in ("experience", "reference")))
    assert "Alerts" not in ran.printed


@pytest.mark.parametrize(("sex", "name", "share"), [("M", "TH 00-02", 0.7), ("F", "TF 00-02", 0.8)])
def test_life_expectancy_over_the_fitted_ages_is_within_three_standard_errors(
    ran, sex, name, share
):
    table = ran.release.table(sex)
    first, last = table.fitted_ages
    ages = np.arange(first, last + 1)
    survival = np.cumprod(1 - table.rates(ages))
    truth = np.cumprod(1 - share * qxflow.reference(name).rates(ages)).sum()

    cells = ran.release.frame("experience").filter(sex=sex)
    cells = cells.select("age", "deaths", pl.col("exposure") * pl.col("share_known"))
    fit = qxflow.fit(qxflow.Experience.from_frame(cells), ages=(first, last))
    # The delta method: a hazard shortens every year lived from its age on.
    gradient = -fit.hazard * np.cumsum(survival[::-1])[::-1]
    standard_error = np.sqrt(gradient @ fit.covariance @ gradient)

    assert standard_error < 0.005 * truth
    assert abs(survival.sum() - truth) < 3 * standard_error


def test_the_reserve_is_within_three_standard_errors(ran):
    truth = ran.reserve("true curve")
    assert ran.standard_error < 0.02 * truth
    assert abs(ran.reserve("experience") - truth) < 3 * ran.standard_error
