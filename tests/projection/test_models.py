"""Each model gives back a surface that it generated, and carries it on."""

import pickle

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit

import qxflow
from qxflow.projection.models import bongaarts, brass
from qxflow.projection.registry import PROJECTIONS
from support.projection import (
    AGES,
    YEARS,
    codes,
    counts,
    england_and_wales,
    experience_of,
    hazard_of,
    lee_carter_hazard,
    reference_hazard,
    walk,
)

UNTIL = 2040
ALL_YEARS = np.arange(YEARS[0], UNTIL + 1)
SEEN = slice(len(YEARS))
X, T = (AGES - AGES.mean())[:, None], ALL_YEARS - YEARS.mean()
MEN, WOMEN = (-np.expm1(-reference_hazard(n, years=ALL_YEARS)) for n in ("TGH 05", "TGF 05"))
ONE = {"reference": "TGH 05"}
TWO = ONE | {"second_reference": "TGF 05"}


def carried_on(index):
    """By its mean yearly change, from its last value."""
    ahead = np.arange(1, len(ALL_YEARS) - len(index) + 1)
    return np.r_[index, index[-1] + ahead * np.diff(index).mean()]


KAPPA = carried_on(walk(1))
LEE_CARTER = lee_carter_hazard(KAPPA)
LINES = np.exp(-3.5 + KAPPA / 20 + X * (0.1 + carried_on(walk(2, drift=0.1)) / 500))
COHORT = np.exp(0.05 * np.sin((ALL_YEARS - AGES[:, None]) / 3))
ALPHA = 2e-5 * np.exp(0.105 * AGES[:, None] - 0.02 * T)
BONGAARTS = 2e-3 * np.exp(-0.03 * T) + np.log((1 + ALPHA * np.exp(0.105)) / (1 + ALPHA)) / 0.105
BRASS = -np.log1p(-expit(0.9 * logit(MEN) - 0.2))

GENERATED = [
    ("lee_carter", {}, LEE_CARTER),
    ("lee_carter", {"criterion": "svd"}, LEE_CARTER),
    ("lee_carter", {"criterion": "least_squares"}, LEE_CARTER),
    ("lee_carter", {"smooth_beta": True}, LEE_CARTER),
    (
        "lee_carter_parametric",
        {},
        np.exp((2e-5 * X**2 + 4e-4 * X - 0.02) * T + X**2 / 2e3 + X / 10 - 4),
    ),
    ("bongaarts", {}, BONGAARTS),
    ("bongaarts", {"steps": "yearly"}, BONGAARTS),
    ("cbd", {}, LINES),
    ("whittaker_henderson_2d", {}, np.exp(-4 + 0.1 * X - 0.02 * T + 3e-4 * X * T)),
    ("cox", ONE, -1.2 * np.log1p(-MEN)),
    ("cox", ONE | {"criterion": "least_squares"}, -1.2 * np.log1p(-MEN)),
    ("brass", ONE, BRASS),
    ("brass", ONE | {"criterion": "least_squares"}, BRASS),
    ("brass", ONE | {"local": True}, BRASS),
    ("brass", TWO, -np.log1p(-expit(0.6 * logit(MEN) + 0.3 * logit(WOMEN) - 0.2))),
    ("mixture", TWO, BRASS),
]
WITH_COHORTS = [
    ("apc", np.exp(-3.5 + 0.1 * X + np.cos(X) / 50 + KAPPA / 20) * COHORT),
    ("m7", LINES * np.exp(X**2 * KAPPA / 1e4) * COHORT),
    ("renshaw_haberman", LEE_CARTER * COHORT),
]
EVERY = [case[:2] for case in GENERATED] + [(name, {}) for name, _ in WITH_COHORTS]


def named(value):
    if isinstance(value, dict):
        return "-".join(f"{k}={v}" for k, v in value.items() if k != "reference")
    return value if isinstance(value, str) else ""


def test_every_method_is_tested():
    assert {name for name, _ in EVERY} == set(PROJECTIONS)


@pytest.mark.parametrize(("method", "options", "truth"), GENERATED, ids=named)
def test_a_model_recovers_its_own_surface_and_its_future(method, options, truth):
    fit = qxflow.fit(experience_of(truth[:, SEEN]), method, **options)
    assert_allclose(hazard_of(fit.table(until=UNTIL)), truth, rtol=2e-6)
    assert fit.deviance < 1e-6


@pytest.mark.parametrize(("method", "truth"), WITH_COHORTS, ids=named)
def test_a_cohort_model_recovers_its_own_surface(method, truth):
    fit = qxflow.fit(experience_of(truth[:, SEEN]), method, cohorts_clipped=0)
    assert_allclose(hazard_of(fit.table()), truth[:, SEEN], rtol=2e-6)
    assert fit.parameters["gamma"].sum() == pytest.approx(0, abs=1e-9)


def test_a_cohort_keeps_its_effect_into_the_future():
    effect = np.where(ALL_YEARS - AGES[:, None] == 1950, 1.2, 1.0)
    truth = np.exp(-3.5 + 0.1 * X - 0.02 * T) * effect
    table = qxflow.fit(experience_of(truth[:, SEEN]), "apc").table(until=2029)
    assert_allclose(hazard_of(table.cohort(1950)), truth[effect > 1], rtol=1e-6)


@pytest.mark.parametrize(("method", "options"), EVERY, ids=named)
def test_intervals_agree_with_refits_on_redrawn_deaths(method, options):
    truth = BONGAARTS if method == "bongaarts" else LEE_CARTER * COHORT
    size = 1e7 if method == "bongaarts" else 1e5
    fit = qxflow.fit(experience_of(truth[:, SEEN], size, seed=3), method, **options)
    fit = pickle.loads(pickle.dumps(fit))
    drawn = np.log(-np.log1p(-fit.bootstrap(100, until=UNTIL, seed=5)))
    error = np.sqrt(fit.model.sampling_variance(ALL_YEARS))
    # A smoother's intervals also allow for its bias, which refits do not show.
    lowest = 0.55 if method == "whittaker_henderson_2d" else 0.8
    assert lowest < (drawn.std(axis=0) / error).mean() < 1.2
    table = fit.table(until=UNTIL)
    assert (table.lower < table.qx).all()
    assert (table.qx < table.upper).all()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("cox", ONE),
        ("brass", ONE),
        ("brass", TWO),
        ("brass", ONE | {"local": True}),
        ("mixture", TWO),
    ],
    ids=named,
)
def test_positioning_on_deaths_drawn_from_the_reference_gives_it_back(method, options):
    fit = qxflow.fit(experience_of(-np.log1p(-MEN[:, SEEN]), 1e5, seed=4), method, **options)
    table = fit.table(until=UNTIL)
    assert_allclose(table.qx, MEN, rtol=0.04)
    assert np.mean((table.lower < MEN) & (table.upper > MEN)) > 0.9
    assert "projection_slow_improvement" not in codes(fit)


def test_two_references_that_move_together_are_flagged():
    experience = experience_of(BRASS[:, SEEN], seed=1)
    years = np.arange(1990, 2050)
    other = qxflow.Table(AGES, expit(-4 + np.sin(AGES[:, None] + years)), years=years)
    assert "projection_collinear_references" in codes(qxflow.fit(experience, "brass", **TWO))
    apart = qxflow.fit(experience, "brass", **ONE, second_reference=other)
    assert "projection_collinear_references" not in codes(apart)


def test_local_brass_averages_plain_fits_on_each_window():
    experience = experience_of(LEE_CARTER[:, SEEN], seed=2)
    local = qxflow.fit(experience, "brass", **ONE, local=True)
    for age in (60, 62, 70):
        centres = [centre for centre in (age - 1, age, age + 1) if centre >= 60]
        fits = [qxflow.fit(experience, "brass", **ONE, ages=(c - 4, c + 4)) for c in centres]
        for name in "ab":
            expected = np.mean([fit.parameters[name] for fit in fits])
            assert local.parameters[name][age - 60] == pytest.approx(expected, abs=1e-6)
    assert local.at_all_ages() is None


def test_the_options_of_brass_say_whether_it_projects():
    experience = experience_of(reference_hazard("TGH 05"))
    assert not qxflow.fit(experience, "brass", **ONE, cumulative=True).table().generational
    assert "a2" in qxflow.fit(experience, "brass", reference=["TGH 05", "TGF 05"]).parameters
    with pytest.raises(qxflow.InputError, match="TH 00-02 is a period table"):
        qxflow.fit(experience, "brass", reference="TH 00-02", local=True)
    with pytest.raises(qxflow.InputError, match="not by year"):
        qxflow.fit(experience, "brass", **ONE, year_weights=[1, 0])


def test_the_mixture_minimises_the_gaps_of_partial_life_expectancies():
    experience = experience_of(-np.log1p(-(0.3 * MEN + 0.7 * WOMEN))[:, SEEN], seed=1)
    parts = [qxflow.fit(experience, "cox", reference=name).table().qx for name in TWO.values()]
    cells = experience.surface()

    def lived(qx):
        return np.array([np.cumprod(1 - qx[x : x + 5], axis=0).sum(axis=0) for x in range(16)])

    seen = lived(-np.expm1(-cells.deaths / cells.exposure))
    best = minimize_scalar(lambda w: ((lived(w * parts[0] + (1 - w) * parts[1]) - seen) ** 2).sum())
    fit = qxflow.fit(experience, "mixture", **TWO, positioning="cox")
    assert 0 < best.x < 1
    assert fit.parameters["w"] == pytest.approx(best.x, abs=1e-6)
    assert_allclose(fit.table().qx, best.x * parts[0] + (1 - best.x) * parts[1], rtol=1e-6)


def test_a_smoothed_beta_is_the_nearest_polynomial_that_is_not_negative():
    beta = np.linspace(0.12, -0.02, len(AGES)) + np.sin(3.0 * AGES) / 200
    truth = np.exp((-10.5 + 0.1 * AGES)[:, None] + np.outer(beta, KAPPA[SEEN]))
    fit = qxflow.fit(experience_of(truth), "lee_carter", smooth_beta=True)
    basis = np.polynomial.legendre.legvander(X[:, 0] / 10, fit.parameters["beta_degree"])
    nearest = minimize(
        lambda c: 1e3 * ((basis @ c - beta) ** 2).sum(),
        np.zeros(basis.shape[1]),
        constraints={"type": "ineq", "fun": lambda c: basis @ c},
        tol=1e-12,
    )
    expected = basis @ nearest.x
    assert_allclose(fit.parameters["beta"], expected / expected.sum(), atol=1e-6)
    assert fit.parameters["beta"].min() >= 0
    assert_allclose(hazard_of(fit.table()).sum(axis=0), truth.sum(axis=0), rtol=1e-9)


def test_renshaw_haberman_holds_gamma_level_when_it_would_run_away():
    window = {"ages": (55, 89), "years": (1990, 2011)}
    fit = qxflow.fit(england_and_wales(), "renshaw_haberman", **window)
    assert "projection_level_cohorts" in codes(fit)
    slope = np.polyfit(fit.parameters["cohorts"], fit.parameters["gamma"], 1)[0]
    assert slope == pytest.approx(0, abs=1e-9)
    assert fit.deviance < qxflow.fit(england_and_wales(), "apc", **window).deviance


@pytest.mark.parametrize("shape", [(7, 5), (5, 8)])
@pytest.mark.parametrize("order", [2, 3])
def test_banded_smoothing_matches_dense_algebra(shape, order):
    ages, years = AGES[: shape[0]], YEARS[: shape[1]]
    experience = experience_of(LEE_CARTER[: shape[0], : shape[1]], 1e4, 1, ages, years)
    fit = qxflow.fit(experience, "whittaker_henderson_2d", order=order, lambdas=(30, 200))
    by_age, by_year = (np.diff(np.eye(size), order, axis=0) for size in shape)
    penalty = 30 * np.kron(by_age.T @ by_age, np.eye(shape[1]))
    penalty += 200 * np.kron(np.eye(shape[0]), by_year.T @ by_year)
    hazard = hazard_of(fit.table()).ravel()
    residual = experience.frame["deaths"].to_numpy() - 1e4 * hazard
    assert_allclose(residual, penalty @ np.log(hazard), atol=1e-5)
    covariance = np.linalg.inv(penalty + np.diag(1e4 * hazard))
    assert_allclose(fit.variance().ravel(), np.diag(covariance), rtol=1e-8)

    ahead = np.zeros(shape[1])
    ahead[[0, -1]] = -10 / (shape[1] - 1), 1 + 10 / (shape[1] - 1)
    forecast = np.kron(np.eye(shape[0]), ahead)
    found = fit.model.sampling_variance(fit.years(years[-1] + 10))[:, -1]
    assert_allclose(found, np.diag(forecast @ covariance @ forecast.T), rtol=1e-8)


@pytest.mark.parametrize(
    ("formula", "theta"),
    [
        (bongaarts.log_hazard_and_slopes, [-3.0, -0.02, 0.11, 0.002, -0.03]),
        (brass.log_hazard_and_slopes, [0.3, -0.2]),
    ],
)
def test_gradients_match_finite_differences(formula, theta):
    covariates = np.random.default_rng(0).uniform(-15, 15, (1, 2, 30))
    _, slopes = formula(np.array([theta]), covariates)
    steps = 1e-7 * np.eye(len(theta))
    change = formula(theta + steps, covariates)[0] - formula(theta - steps, covariates)[0]
    assert_allclose(slopes[0], change / 2e-7, rtol=1e-5, atol=1e-7)


@given(st.integers(0, 1000), st.floats(0.01, 100), st.integers(-50, 50))
def test_rates_depend_on_neither_the_unit_of_exposure_nor_the_calendar(seed, unit, shift):
    frame = counts(lee_carter_hazard(walk(seed)), seed=seed)
    moved = frame.with_columns(pl.col("deaths", "exposure") * unit, pl.col("year") + shift)
    one = qxflow.fit(qxflow.Experience(frame), "lee_carter").table(2030)
    other = qxflow.fit(qxflow.Experience(moved.reverse()), "lee_carter").table(2030 + shift)
    assert_allclose(one.qx, other.qx, rtol=1e-5)
