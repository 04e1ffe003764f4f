"""Against StMoMo and WH on England and Wales, and against the Algerian and French theses."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import qxflow
from support.data import case
from support.projection import england_and_wales, experience_of, hazard_of, reference_hazard

PEERS = case("peers/stochastic_models").rows(named=True)
ALGERIAN_AGES, ALGERIAN_YEARS = np.arange(60, 80), np.arange(1977, 2009)


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: f"{peer['model']}-{peer['first_age']}")
def test_deviances_match_stmomo(peer):
    ages = peer["first_age"], peer["last_age"]
    fit = qxflow.fit(england_and_wales(), peer["model"], ages=ages)
    assert fit.deviance == pytest.approx(peer["deviance"], rel=1e-9)
    assert fit.edf == peer["parameters"]


def test_the_forecast_matches_stmomo():
    fit = qxflow.fit(england_and_wales(), "lee_carter", ages=(55, 89))
    peer = case("peers/lee_carter_forecast")
    qx = fit.table(until=2031).rates(peer["age"], peer["year"])
    assert_allclose(-np.log1p(-qx), peer["hazard"], rtol=1e-6)
    assert fit.parameters["drift"] == pytest.approx(-0.66360, abs=5e-6)
    assert fit.parameters["sigma"] == pytest.approx(0.86126, abs=5e-6)


def test_the_smoothed_surface_matches_wh():
    window = {"ages": (55, 89), "years": (1992, 2011)}
    fit = qxflow.fit(england_and_wales(), "whittaker_henderson_2d", **window)
    peer = case("peers/whittaker_henderson_2d").sort("age", "year")
    assert_allclose(np.log(hazard_of(fit.table())).ravel(), peer["log_hazard"], atol=1e-4)
    assert_allclose(np.sqrt(fit.variance()).ravel(), peer["standard_error"], rtol=1e-3)
    lambdas = fit.parameters["lambda_age"], fit.parameters["lambda_year"]
    assert lambdas == pytest.approx((340.2, 174.8), rel=2e-3)
    assert fit.edf == pytest.approx(485.79, abs=0.05)


def algeria(sex):
    """As the thesis has it: a parabola through each year's five survivors, and exposure d / mu."""
    printed = case("algeria/survivors_completed").filter(sex=sex).sort("age", "year")
    five = printed["printed"].to_numpy().reshape(5, -1)
    lx = np.vander(np.arange(21), 3) @ np.polyfit(np.arange(0, 21, 5), five, 2)
    hazard = np.log(lx[:-1] / lx[1:])
    exposure = -np.diff(lx, axis=0) / hazard
    return experience_of(hazard, exposure, ages=ALGERIAN_AGES, years=ALGERIAN_YEARS), hazard


@pytest.mark.parametrize(("sex", "r_squared_error"), [("male", 0.0075), ("female", 1e-4)])
def test_the_algerian_lee_carter(sex, r_squared_error):
    experience, hazard = algeria(sex)
    by_age, by_year = (case(f"algeria/lee_carter_by_{x}").filter(sex=sex) for x in ("age", "year"))
    figures = dict(case("algeria/statistics").filter(sex=sex)["statistic", "recomputed"].rows())

    first = qxflow.fit(experience, "lee_carter", criterion="svd", refit_kappa=False).parameters
    assert_allclose(first["alpha"], by_age["alpha"], atol=1e-8)
    assert_allclose(first["beta"], by_age["beta"], atol=1e-9)
    assert_allclose(first["kappa"], by_year["kappa_svd"], atol=1e-7)
    assert first["variance_share"] == pytest.approx(figures["inertia"], abs=1e-9)

    fit = qxflow.fit(experience, "lee_carter", criterion="svd")
    assert_allclose(fit.parameters["alpha"], by_age["alpha_adjusted"], atol=1e-8)
    assert_allclose(fit.parameters["kappa"], by_year["kappa_adjusted"], atol=1e-7)
    assert fit.parameters["drift"] == pytest.approx(figures["drift"], abs=1e-8)
    pairs = zip(hazard, hazard_of(fit.table()), strict=True)
    r_squared = [np.corrcoef(*pair)[0, 1] ** 2 for pair in pairs]
    assert_allclose(r_squared, by_age["r_squared_recomputed"], atol=1e-8)
    assert_allclose(r_squared, by_age["r_squared_printed"], atol=r_squared_error)


def test_the_algerian_annex_of_alpha():
    fit = qxflow.fit(algeria("male")[0], "lee_carter", criterion="svd", refit_kappa=False)
    annex = case("algeria/annex_alpha")
    assert_allclose(fit.parameters["alpha"][annex["age"] - 60], annex["printed"], atol=0.0065)


@pytest.mark.parametrize("criterion", ["svd", "least_squares"])
def test_recentring_kappa_keeps_the_yearly_deaths(criterion):
    """Two theses move alpha the wrong way here, which loses the deaths that were just matched."""
    experience, _ = algeria("female")
    fit, cells = qxflow.fit(experience, "lee_carter", criterion=criterion), experience.surface()
    fitted = cells.exposure * hazard_of(fit.table())
    assert_allclose(fitted.sum(axis=0), cells.deaths.sum(axis=0), rtol=1e-10)
    assert fit.parameters["kappa"].sum() == pytest.approx(0, abs=1e-10)
    assert fit.parameters["beta"].sum() == pytest.approx(1)


def test_newton_finds_the_first_component_of_the_svd():
    newton = qxflow.fit(algeria("male")[0], "lee_carter", criterion="least_squares").parameters
    published = case("algeria/lee_carter_by_age").filter(sex="male")
    assert_allclose(newton["beta"], published["beta"], atol=1e-6)
    assert_allclose(newton["alpha"], published["alpha_adjusted"], atol=1e-6)


def test_the_french_closed_form_of_bongaarts_is_its_integral():
    fit = qxflow.fit(england_and_wales(), "bongaarts", ages=(30, 95), years=(1991, 2011))
    p, t = fit.parameters, 2030 - 2001
    alpha, gamma = (p[name] * np.exp(p[f"{name}_trend"] * t) for name in ("alpha", "gamma"))
    assert gamma > 0

    def force(x):
        return alpha * np.exp(p["b"] * x) / (1 + alpha * np.exp(p["b"] * x)) + gamma

    for age in (30, 65, 95):
        qx = -np.expm1(-quad(force, age, age + 1)[0])
        assert fit.table(2030).rates(age, 2030) == pytest.approx(qx, rel=1e-10)


@pytest.mark.parametrize("name", ["TGH 05", "TGF 05"])
def test_positioning_gives_back_the_french_life_expectancies(name):
    fit = qxflow.fit(experience_of(reference_hazard(name)), "brass", reference=name)
    printed = case("france/generational_values").filter(pl.col("table") == name)
    table = fit.at_all_ages().table(until=2125)
    found = qxflow.life_expectancy(
        table, printed["age"].to_numpy(), year=printed["year"].to_numpy()
    )
    assert_allclose(found, printed["life_expectancy_printed"], atol=0.0051)
