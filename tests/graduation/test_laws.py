"""Each law against its published formula, written out again here."""

from functools import partial

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import minimize

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.graduation.graduate import graduate
from qxflow.graduation.law import Curve
from qxflow.graduation.laws.weibull import WEIBULL
from qxflow.references.catalogue import reference
from support.graduation import AGES, counts, experience, makeham

LIFE = np.arange(0, 111)
TH = reference("TH 00-02")

HAZARDS = {
    "gompertz": (lambda x, B, c: B * c**x, {"B": 3e-5, "c": 1.1}),
    "makeham": (lambda x, A, B, c: A + B * c**x, {"A": 1e-3, "B": 2e-5, "c": 1.105}),
    "weibull": (lambda x, a, b: a * x**b, {"a": 2e-13, "b": 6.1}),
    "kannisto": (lambda x, b, c: 1 / (1 + np.exp(-c * x) / b), {"b": 1e-5, "c": 0.11}),
    "thatcher": (
        lambda x, a, b, c: a + 1 / (1 + np.exp(-c * x) / b),
        {"a": 8e-4, "b": 1e-5, "c": 0.11},
    ),
    "perks": (
        lambda x, a, b, c, d: a + b * np.exp(c * x) / (1 + d * np.exp(c * x)),
        {"a": 8e-4, "b": 1e-5, "c": 0.11, "d": 2.5e-5},
    ),
    "gompertz_makeham": (
        lambda x, r, s, a0, a1, b0, b1, b2: a0 + a1 * x + np.exp(b0 + b1 * x + b2 * x**2),
        {"r": 2, "s": 3, "a0": 2e-3, "a1": -1e-5, "b0": -13.0, "b1": 0.16, "b2": -4e-4},
    ),
}


def integral(hazard, ages, parameters):
    return np.array([quad(partial(hazard, **parameters), x, x + 1, epsabs=0)[0] for x in ages])


@pytest.mark.parametrize("law", HAZARDS)
def test_a_law_recovers_its_parameters_and_its_integral_at_every_age(law):
    hazard, truth = HAZARDS[law]
    observed = experience(lambda ages: integral(hazard, ages, truth), ages=np.arange(25, 105))
    fit = graduate(observed, law, **{key: truth[key] for key in "rs" if key in truth})
    assert fit.parameters == pytest.approx(truth, rel=1e-5, abs=0)
    assert fit.deviance < 1e-8
    assert_allclose(fit.rates(LIFE), -np.expm1(-integral(hazard, LIFE, fit.parameters)), rtol=1e-7)


@pytest.mark.parametrize("power", [-0.7, 0.3, 12.0])
def test_a_power_of_age_is_integrated_from_birth(power):
    theta = np.array([-4.0, power])
    a, b = WEIBULL.published(theta).values()
    exact = a * ((LIFE + 1.0) ** (b + 1) - LIFE ** (b + 1)) / (b + 1)
    assert_allclose(Curve(WEIBULL, LIFE, "integrated")(theta), exact, rtol=1e-7)


def heligman_pollard(x, D, E, F, G, H, A=0.0, B=1.0, C=1.0):
    hump = D * np.exp(-E * np.log(np.maximum(x, 1e-30) / F) ** 2)
    return np.log1p(A ** ((x + B) ** C) + hump + G * H**x)


@pytest.mark.parametrize(
    ("first_age", "childhood"), [(0, {"A": 1e-3, "B": 0.02, "C": 0.11}), (12, {})]
)
def test_heligman_pollard_recovers_its_parameters(first_age, childhood):
    truth = {**childhood, "D": 8e-4, "E": 12.0, "F": 21.0, "G": 4e-5, "H": 1.1}
    observed = experience(lambda x: heligman_pollard(x, **truth), ages=np.arange(first_age, 100))
    assert graduate(observed, "heligman_pollard").parameters == pytest.approx(truth, rel=1e-4)


def test_cox_is_actual_over_expected_with_the_variance_of_one_count():
    fit = graduate(experience(seed=1), "cox", reference=TH)
    deaths = fit.cells.deaths.sum()
    expected = -np.log1p(-TH.rates(AGES)) @ fit.cells.exposure
    assert fit.parameters["theta"] == pytest.approx(deaths / expected)
    assert_allclose(fit.covariance, 1 / deaths, rtol=1e-5)


@pytest.mark.parametrize("cumulative", [False, True])
def test_brass_recovers_its_pair_and_carries_on_along_the_reference(cumulative):
    ages = np.arange(50, 106)
    base = 1 - np.cumprod(1 - TH.rates(ages)) if cumulative else TH.rates(ages)
    hazard = np.log1p(np.exp(-0.4) * (base / (1 - base)) ** 1.1)
    hazard = np.diff(hazard, prepend=0) if cumulative else hazard
    observed = experience(lambda x: hazard[x - 50], ages=np.arange(50, 80))
    fit = graduate(observed, "brass", reference="TH 00-02", cumulative=cumulative)
    assert (fit.parameters["a"], fit.parameters["b"]) == pytest.approx((1.1, -0.4))
    assert_allclose(fit.extended(ages).qx, -np.expm1(-hazard), rtol=1e-6)
    assert fit.rates([125]) == 1


def test_a_generational_reference_is_read_at_the_date_of_the_experience():
    def hazard(year):
        return makeham(AGES) * 0.97 ** (year - 2000)

    years = np.arange(2000, 2021)
    table = Table(AGES, -np.expm1(-np.array([hazard(y) for y in years]).T), years=years)
    frames = [
        counts().with_columns(year=y, deaths=pl.col("exposure") * hazard(y)) for y in (2010, 2011)
    ]
    fit = graduate(Experience.from_frame(pl.concat(frames)), "cox", reference=table)
    assert fit.parameters["theta"] == pytest.approx(1, abs=2e-4)
    with pytest.raises(InputError, match="has no years"):
        graduate(experience(), "cox", reference=table)


def spline(x, degree, a0, **rest):
    total = a0 + sum(rest[f"a{n}"] * x**n for n in range(1, degree + 1))
    numbers = [name[1:] for name in rest if name[0] == "k"]
    return np.exp(
        total + sum(rest[f"c{n}"] * np.maximum(x - rest[f"k{n}"], 0) ** degree for n in numbers)
    )


@pytest.mark.parametrize("knots", [None, 1, (72,)])
def test_a_spline_finds_its_knot(knots):
    truth = {"a0": -9.0, "a1": 0.05, "k1": 72.0, "c1": 0.07}
    fit = graduate(experience(lambda x: spline(x, 1, **truth)), "spline", degree=1, knots=knots)
    assert fit.parameters == pytest.approx(truth)
    assert fit.edf == (3 if knots == (72,) else 4)


def test_a_cubic_spline_publishes_the_formula_of_its_rates():
    fit = graduate(experience(seed=2), "spline", knots=[60, 75.5])
    assert_allclose(spline(AGES.astype(float), 3, **fit.parameters), fit.hazard, rtol=1e-9)


def test_aic_finds_the_orders_of_gompertz_makeham():
    fit = graduate(experience(deaths=1e6, ages=np.arange(30, 96)), "gompertz_makeham")
    assert (fit.parameters["r"], fit.parameters["s"]) == (1, 2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("criterion", ["poisson", "least_squares"])
def test_a_law_never_fits_worse_than_one_nested_in_it(seed, criterion):
    def misfit(law, **options):
        fit = graduate(observed, law, criterion=criterion, **options)
        if not fit.converged:
            return -np.inf
        crude = -np.expm1(-fit.cells.deaths / fit.cells.exposure)
        return fit.deviance if criterion == "poisson" else ((fit.table().qx - crude) ** 2).sum()

    observed = experience(deaths=400 * 4**seed, ages=np.arange(5, 96), seed=seed)
    chains = [
        [misfit(law) for law in ("gompertz", "makeham", "perks")],
        [misfit(law) for law in ("kannisto", "thatcher", "perks")],
        [misfit("gompertz_makeham", r=r, s=s) for r, s in ((0, 2), (1, 2), (1, 3))],
        [misfit("heligman_pollard", adult=adult) for adult in (True, False)],
    ]
    assert np.isfinite([chain[:2] for chain in chains[:2]]).all()
    for chain in chains:
        fitted = [value for value in chain if value > -np.inf]
        assert (np.diff(fitted) <= 1e-8 * np.array(fitted[1:])).all()


def loss(name, qx, deaths, lives):
    crude = -np.expm1(-deaths / (lives - deaths / 2))
    if name == "binomial":
        return -(deaths @ np.log(qx) + (lives - deaths) @ np.log1p(-qx))
    weights = {"exposure": lives - deaths / 2, "inverse_variance": lives / (crude * (1 - crude))}
    return weights[name] @ (qx - crude) ** 2


@pytest.mark.parametrize("name", ["binomial", "exposure", "inverse_variance"])
def test_each_criterion_reaches_the_minimum_that_scipy_finds(name):
    options = {"criterion": "least_squares", "weights": name}
    options = {"criterion": name} if name == "binomial" else options
    fit = graduate(experience(deaths=20_000, seed=3), "gompertz", hazard="at_age", **options)

    def rates(theta):
        return -np.expm1(-np.exp(theta[0] + theta[1] * (AGES - 70)))

    found = minimize(
        lambda theta: loss(name, rates(theta), fit.cells.deaths, fit.cells.initial_exposure),
        [-4, 0.1],
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-12},
    )
    assert_allclose(fit.table().qx, rates(found.x), rtol=1e-5)


def test_intervals_are_those_of_a_poisson_regression():
    fit = graduate(experience(seed=4), "gompertz")
    design = np.column_stack([np.ones(len(AGES)), AGES])
    inverse = np.linalg.inv(design.T * fit.expected @ design)
    assert_allclose(fit.covariance, design @ inverse @ design.T, atol=1e-8)
    margin = np.exp(1.959964 * np.sqrt(np.diag(fit.covariance)))
    assert_allclose(fit.table().upper, -np.expm1(-fit.hazard * margin), rtol=1e-6)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("gompertz", {"criterion": "least_squares"}),
        ("brass", {"criterion": "least_squares", "cumulative": True, "reference": TH}),
        ("whittaker_henderson", {"criterion": "least_squares", "transform": "logit", "lambda": 50}),
        ("moving_average", {}),
    ],
)
def test_least_squares_and_averages_state_their_own_variance(method, options):
    fits = [graduate(experience(deaths=200_000, seed=s), method, **options) for s in range(80)]
    spread = np.log([fit.hazard for fit in fits]).std(axis=0, ddof=1)
    assert_allclose(spread, np.sqrt(np.diag(fits[0].covariance)), rtol=0.3)


def test_least_squares_on_logs_say_which_ages_they_cannot_use():
    observed = experience(deaths=100, seed=5)
    fit = graduate(observed, "gompertz", criterion="least_squares", transform="log_hazard")
    (finding,) = fit.findings
    assert f"the {(fit.cells.deaths == 0).sum()} ages without deaths" in str(finding)


def test_a_moving_average_follows_an_exponential_to_both_ends():
    def hazard(ages):
        return -np.log1p(-1e-5 * 1.1**ages)

    fit = graduate(experience(hazard, deaths=1e6), "moving_average", window=[1, 2, 3, 2, 1])
    convexity = np.array([1, 2, 3, 2, 1]) @ 1.1 ** np.arange(-2.0, 3.0) / 9
    assert_allclose(fit.table().qx, convexity * 1e-5 * 1.1**AGES, rtol=3e-3)
