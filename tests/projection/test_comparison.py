"""The backtest, the choice by it, and the tests of a surface."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qxflow
from qxflow.projection.tests_of_fit import assess_surface
from support.projection import (
    AGES,
    YEARS,
    experience_of,
    hazard_of,
    lee_carter_hazard,
    reference_hazard,
    walk,
)

CURVED = lee_carter_hazard(walk(1)) * np.exp(0.2 * np.cos(AGES / 2))[:, None]


def test_the_backtest_scores_a_refit_on_the_years_that_it_has_not_seen():
    experience = experience_of(CURVED, seed=1)
    comparison = qxflow.compare_projections(experience, ["cbd", "lee_carter"], backtest_years=5)
    earlier = qxflow.fit(experience, "lee_carter", years=(1996, 2015)).table(until=2020)
    deaths, expected = experience.surface().deaths[:, -5:], 1e5 * hazard_of(earlier)[:, -5:]
    gain = stats.poisson.logpmf(deaths, deaths) - stats.poisson.logpmf(deaths, expected)
    row = comparison.to_frame().filter("selected").row(0, named=True)
    assert row["method"] == "lee_carter"
    assert row["backtest_deviance"] == pytest.approx(2 * gain.sum())
    assert row["backtest_ratio"] == pytest.approx(deaths.sum() / expected.sum())
    assert "2016 to 2020" in str(comparison.reason)


def test_the_backtest_prefers_prediction_to_fit():
    experience = experience_of(reference_hazard("TGF 05"), 2000, seed=1)
    methods = ["lee_carter", "cox"]
    comparison = qxflow.compare_projections(experience, methods, reference=["TGH 05", "TGF 05"])
    assert list(comparison.fits) == ["lee_carter", "cox (TGH 05)", "cox (TGF 05)"]
    assert comparison.winner.label == "cox (TGF 05)"
    assert comparison.fits["lee_carter"].deviance < comparison.selected.deviance


@pytest.mark.parametrize(("method", "exposure"), [("lee_carter", 1e6), ("cox", 1e4)])
def test_the_right_model_covers_95_cells_in_100(method, exposure):
    def coverage(seed):
        own = method == "lee_carter"
        hazard = lee_carter_hazard(walk(seed)) if own else reference_hazard("TGF 05")
        experience = experience_of(hazard, exposure, seed)
        comparison = qxflow.compare_projections(experience, method, reference="TGF 05")
        return comparison.winner.backtest.coverage

    assert 0.92 < np.mean([coverage(seed) for seed in range(60)]) < 0.98


def test_years_of_weight_zero_are_not_held_out():
    weights = {2019: 0, 2020: 0}
    comparison = qxflow.compare_projections(experience_of(CURVED), year_weights=weights)
    assert comparison.held_out.tolist() == [2014, 2015, 2016, 2017, 2018]


def test_without_a_backtest_bic_decides_and_the_actuary_can_overrule():
    experience, methods = experience_of(CURVED, seed=1), ["cbd", "lee_carter"]
    by_bic = qxflow.compare_projections(experience, methods, backtest_years=0)
    assert by_bic.winner.bic == pytest.approx(by_bic.selected.deviance + 63 * np.log(500))
    assert "lee_carter is selected by BIC" in str(by_bic.reason)
    assert qxflow.compare_projections(experience, methods, selected="cbd").winner.label == "cbd"
    with pytest.raises(qxflow.InputError, match="Did you mean 'cbd'"):
        qxflow.compare_projections(experience, methods, selected="cdb")


def test_a_method_that_fails_or_explodes_is_passed_over():
    rising = experience_of(lee_carter_hazard(walk(1, drift=0.5)), seed=1)
    methods = ["lee_carter", {"method": "m7", "cohorts_clipped": 30}, "cox"]
    frame = qxflow.compare_projections(rising, methods, reference="TGH 05").to_frame()
    assert frame["selected", "converged", "explodes"].rows() == [
        (False, True, True),
        (False, False, False),
        (True, True, False),
    ]


@pytest.mark.parametrize(
    ("exposure", "reference", "method"),
    [
        (1e5, "TGH 05", "lee_carter"),
        (300, "TGH 05", "brass"),
        (300, "TH 00-02", "lee_carter_parametric"),
    ],
)
def test_the_default_is_the_freest_model_that_the_data_can_carry(exposure, reference, method):
    experience = experience_of(CURVED, exposure, seed=1)
    assert qxflow.compare_projections(experience, reference=reference).selected.method == method


def test_the_tests_of_a_surface_find_a_bad_year_and_a_bad_cohort():
    hazard = reference_hazard("TGH 05") * np.where(YEARS == 2003, 1.1, 1)
    hazard *= np.where(YEARS - AGES[:, None] == 1950, 1.15, 1)
    experience = experience_of(hazard, 5e4, seed=1)
    fit, deaths = qxflow.fit(experience, "cox", reference="TGH 05"), experience.surface().deaths
    tests, expected = assess_surface(fit), 5e4 * hazard_of(fit.table())
    assert_allclose(tests.chi_square["chi_square"], ((deaths - expected) ** 2 / expected).sum(0))
    assert tests.chi_square.sort("p_value")["year"][0] == 2003
    assert_allclose(tests.margins.filter(axis="year")["difference"], (deaths - expected).sum(0))
    assert tests.margins.filter(axis="cohort").sort("mean_residual")["at"][-1] == 1950


def test_partial_life_expectancies_and_their_slopes():
    experience = experience_of(CURVED, seed=1)
    fit = qxflow.fit(experience, "lee_carter")
    tests = assess_surface(fit)
    at_65 = tests.expectancies.filter(pl.col("age") == 65)
    expected = [qxflow.life_expectancy(fit.table().period(y), 65, term=5) for y in YEARS]
    assert_allclose(at_65["fitted"], expected)
    crude = experience.surface().deaths[5:10] / 1e5
    assert_allclose(at_65["observed"], np.exp(-crude.cumsum(axis=0)).sum(axis=0))
    slopes = [np.polyfit(YEARS, at_65[name], 1)[0] for name in ("observed", "fitted")]
    assert tests.slopes.filter(age=65).row(0)[1:] == pytest.approx(slopes)
