"""Indices, the coverage of intervals, and seeded simulations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qxflow
from qxflow.projection.diagnostics import index_paths, index_tests
from qxflow.projection.indices import Indices
from qxflow.projection.processes import Process
from support.projection import (
    AGES,
    YEARS,
    experience_of,
    hazard_of,
    lee_carter_hazard,
    reference_hazard,
    walk,
)

FUTURE = np.arange(2021, 2041)
HAZARD = lee_carter_hazard(walk(1))


def index_of(series, model, years=YEARS):
    return Indices.fitted(("k",), series[None], years, np.ones(len(years)), model)


def forecast(indices, targets=FUTURE):
    margin = stats.norm.ppf(0.975) * np.sqrt(indices.variance(np.ones((1, 1)), targets)[0])
    return indices.central(indices.values[None], targets)[0, 0], margin


def test_a_random_walk_has_the_error_of_its_drift():
    series, ahead = walk(1), FUTURE - 2020
    steps = np.diff(series)
    central, margin = forecast(index_of(series, "random_walk"))
    assert_allclose(central, series[-1] + ahead * steps.mean())
    error = steps.std(ddof=1) * np.sqrt(ahead + ahead**2 / len(steps))
    assert_allclose(margin, stats.t.ppf(0.975, len(steps) - 1) * error)


def test_a_linear_trend_gives_the_prediction_interval_of_a_regression():
    from statsmodels.regression.linear_model import OLS

    series = walk(2)
    regression = OLS(series, np.vander(YEARS, 2)).fit().get_prediction(np.vander(FUTURE, 2))
    central, margin = forecast(index_of(series, "linear"))
    assert_allclose(np.c_[central - margin, central + margin], regression.conf_int(obs=True))


def test_an_arima_is_chosen_by_aic_and_forecasts_as_statsmodels_does():
    from statsmodels.tsa.arima.model import ARIMA

    noise = np.random.default_rng(3).normal(size=61)
    series, years = np.cumsum(-1 + noise[1:] - 0.6 * noise[:-1]), np.arange(1961, 2021)
    indices = index_of(series, "arima", years)
    process = indices.processes[0]
    assert process.name != "random_walk"
    peer = ARIMA(series, order=(len(process.ar), 1, len(process.ma)), trend="t").fit()
    assert_allclose(forecast(indices)[0], peer.forecast(len(FUTURE)), atol=0.02)


def test_a_missing_year_is_bridged_with_the_variance_of_a_bridge():
    process = Process(np.array([2000, 2001, 2005, 2006]), np.ones(4))
    weights, root = process.predictor(np.array([2001, 2002]))
    assert_allclose(weights, [[0, 1, 0, 0], [0, 0.75, 0.25, 0]], atol=1e-12)
    assert_allclose((root**2).sum(axis=1), [0, 1 * 3 / 4], atol=1e-12)


def test_years_of_weight_zero_leave_no_trace():
    pandemic = HAZARD * np.where(YEARS >= 2019, 1.3, 1)
    earlier = qxflow.fit(experience_of(HAZARD), "lee_carter", years=(1996, 2018)).table(2040)

    def table(weight):
        weights = {2019: weight, 2020: weight}
        return qxflow.fit(experience_of(pandemic), "lee_carter", year_weights=weights).table(2040)

    assert_allclose(table(0).qx, earlier.qx, rtol=1e-7)
    assert_allclose(table(0).upper, earlier.upper, rtol=1e-6)
    pull = [table(weight).qx[5, -1] / earlier.qx[5, -1] for weight in (1e-4, 0.1, 0.5, 1)]
    assert pull[0] == pytest.approx(1, abs=2e-3)
    assert pull == sorted(pull)
    assert pull[-1] > 1.3


def simulated_truth(method, seed):
    """Forty-five years of a surface of which the first twenty-five are observed."""
    years, x = np.arange(1996, 2041), (AGES - 70.0)[:, None]
    if method == "lee_carter":
        return lee_carter_hazard(walk(seed, len(years)))
    if method == "apc":
        gamma = walk(seed + 10**6, 64, 0, 0.015)[years - AGES[:, None] - 1917]
        return np.exp(-3.5 + 0.1 * x + walk(seed, len(years)) / 20 + gamma)
    if method == "brass":
        return reference_hazard("TGH 05", years=years)
    return np.exp(-3.5 + 0.1 * x + (2e-4 * x - 0.02) * (years - 2008))


@pytest.mark.parametrize(
    ("method", "exposure", "options"),
    [
        ("lee_carter", 1e6, {}),
        ("apc", 1e6, {}),
        ("lee_carter_parametric", 500, {}),
        ("brass", 200, {"reference": "TGH 05"}),
    ],
)
def test_forecast_intervals_cover_the_truth_95_times_in_100(method, exposure, options):
    covered = []
    for seed in range(150):
        truth = simulated_truth(method, seed)
        fit = qxflow.fit(experience_of(truth[:, :25], exposure, seed), method, **options)
        table, qx = fit.table(until=2040), -np.expm1(-truth)
        covered.append(((table.lower <= qx) & (qx <= table.upper))[:, 25:].mean())
    assert 0.92 < np.mean(covered) < 0.98


@pytest.mark.parametrize("method", ["lee_carter", "m7", "apc", "whittaker_henderson_2d"])
def test_simulated_paths_fill_the_trend_s_interval(method):
    fit = qxflow.fit(experience_of(HAZARD, seed=1), method)
    paths = np.log(-np.log1p(-fit.simulate(1500, until=2040, seed=1)))
    gaps = (paths - np.log(hazard_of(fit.table(2040))))[:, :, 25:]
    margin = 1.96 * np.sqrt(fit.model.trend_variance(fit.years(2040)))[:, 25:]
    assert np.mean(np.abs(gaps) < margin) == pytest.approx(0.95, abs=0.012)
    assert np.mean(gaps > 0) == pytest.approx(0.5, abs=0.03)


def test_draws_are_seeded():
    fit = qxflow.fit(experience_of(HAZARD, seed=1), "lee_carter")
    for draw in fit.simulate, fit.bootstrap:
        first = draw(60, until=2030, seed=7)
        assert first.shape == (60, 20, 35)
        assert_array_equal(first, draw(60, until=2030, seed=7))
        assert len(np.unique(np.r_[first, draw(60, until=2030, seed=8)][:, 0, -1])) == 120


def test_a_batched_refit_is_the_fit_of_those_deaths():
    fit = qxflow.fit(experience_of(HAZARD, seed=1), "apc", cohorts_clipped=0)
    deaths = fit.model.redraw(3, np.random.default_rng(0))
    for surface, own in zip(fit.surfaces(fit.model.refit(deaths)), deaths, strict=True):
        alone = qxflow.fit(experience_of(own / 1e5), "apc", cohorts_clipped=0)
        assert_allclose(surface, alone.table().qx, rtol=1e-6)


def test_the_uncertain_share_of_deaths_known_widens_intervals_and_refits():
    experience = experience_of(reference_hazard("TGH 05"), 1e6)
    fit = qxflow.fit(replace(experience, level_variance=0.05**2), "cox", reference="TGH 05")
    assert_allclose(np.sqrt(fit.variance()), 0.05, rtol=1e-3)
    assert fit.refits(400).std() == pytest.approx(0.05, rel=0.12)


def test_a_published_table_has_only_the_intervals_of_its_trend():
    fit = qxflow.fit(replace(experience_of(HAZARD), sampled=False), "lee_carter")
    table = fit.table(until=2030)
    assert np.isnan(table.lower[:, :25]).all()
    assert (table.lower[:, 25:] < table.qx[:, 25:]).all()
    with pytest.raises(qxflow.InputError, match="no deaths to redraw"):
        fit.bootstrap(10)


def test_a_positioned_fit_has_no_trend_risk():
    fit = qxflow.fit(experience_of(HAZARD), "cox", reference="TGH 05")
    assert not fit.has_indices
    with pytest.raises(qxflow.InputError, match="no index to simulate"):
        fit.simulate(10, until=2030)


def test_diagnostics_tell_a_random_walk_from_noise_around_a_line():
    years = np.arange(1901, 2021)
    noise = np.random.default_rng(5).normal(0, 0.3, len(years))

    def tests_of(kappa):
        fit = qxflow.fit(experience_of(lee_carter_hazard(kappa), years=years), "lee_carter")
        return index_tests(fit).row(0, named=True), index_paths(fit, 2030)

    walking, paths = tests_of(np.cumsum(noise - 0.1))
    assert walking["kpss_p"] < 0.05 < walking["adf_p"]
    assert walking["changes_adf_p"] < 0.05 < walking["changes_kpss_p"]
    assert abs(walking["autocorrelation_1"]) < 0.2
    assert walking["drift_error"] == pytest.approx(noise[1:].std(ddof=1) / np.sqrt(119), rel=1e-5)
    assert paths["lower"].is_null().to_list() == paths["observed"].to_list()
    steady, _ = tests_of(noise - 0.1 * (years - 1901))
    assert steady["adf_p"] < 0.05 < steady["kpss_p"]
    assert steady["autocorrelation_1"] == pytest.approx(-0.5, abs=0.15)
