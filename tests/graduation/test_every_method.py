"""What holds for the whole catalogue."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qxflow import actual_over_expected, crude_rates
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.graduation.age_range import age_range
from qxflow.graduation.comparison import compare
from qxflow.graduation.graduate import graduate
from qxflow.graduation.registry import GRADUATIONS
from support.graduation import (
    AGES,
    counts,
    england,
    experience,
    french_insurer,
    makeham,
    options_for,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore::qxflow.QxflowWarning")
each_method = pytest.mark.parametrize("method", list(GRADUATIONS))


@pytest.mark.parametrize(("year", "ages"), [(1961, None), (1986, (60, 100)), (2011, (30, 70))])
def test_every_method_fits_england_and_wales(year, ages):
    fits = compare(england(), ages=ages, years=(year, year), reference="TH 00-02").fits
    assert [name for name, fit in fits.items() if fit.converged] == list(GRADUATIONS)
    assert fits["perks"].deviance <= fits["makeham"].deviance * (1 + 1e-9)


@pytest.mark.parametrize("sex", [0, 1])
def test_every_method_fits_the_french_insurer(sex):
    part = list(french_insurer().by_segment().values())[sex]
    fits = compare(part, ages=age_range(part), reference="TH 00-02").fits
    assert [name for name, fit in fits.items() if fit.converged] == list(GRADUATIONS)
    assert "there is no death near age" in str(graduate(part, "moving_average").reason)


@each_method
def test_no_deaths_are_declined_with_a_reason(method):
    empty = Experience.from_frame(counts().with_columns(deaths=0))
    fit = graduate(empty, method, **options_for(method))
    assert not fit.converged
    with pytest.raises(InputError, match="there are deaths at 0"):
        fit.table()


@pytest.mark.parametrize("deaths", [3, 12])
def test_a_handful_of_deaths_breaks_no_method(deaths):
    comparison = compare(experience(deaths=deaths, seed=1), reference="TH 00-02")
    assert all(fit.converged or fit.reason for fit in comparison.fits.values())
    assert comparison.fits["cox"].converged


def survivors_in_bands(first_ages, end):
    """One generation from the first age to the end, counted in bands; and its yearly hazards."""
    hazard = makeham(np.arange(first_ages[0], end))
    deaths = -np.diff(1e6 * np.exp(-np.append(0, hazard.cumsum())))
    starts = np.array(first_ages) - first_ages[0]
    counted = {"deaths": deaths, "exposure": deaths / hazard}
    bands = {name: np.add.reduceat(values, starts) for name, values in counted.items()}
    widths = np.diff([*first_ages, end])
    return Experience.from_frame({"age": first_ages, "width": widths, **bands}), hazard


@pytest.mark.parametrize("criterion", ["poisson", "binomial"])
@pytest.mark.parametrize("method", ["whittaker_henderson", "makeham", "spline", "perks"])
def test_five_year_bands_give_single_ages(method, criterion):
    banded, hazard = survivors_in_bands(list(range(50, 95, 5)), 95)
    fit, deaths = graduate(banded, method, criterion=criterion), banded.pooled().deaths
    assert (np.abs(fit.expected - deaths) < np.sqrt(deaths)).all()
    # Nothing tells a smoother how the curve bends within the first band.
    assert_allclose(fit.hazard[5:], hazard[5:], rtol=0.01)


def test_a_wide_last_band_is_not_taken_for_its_middle_age():
    banded, hazard = survivors_in_bands([45, 55, 65, 75, 85], 110)
    assert_allclose(graduate(banded, "makeham").hazard, hazard, rtol=0.01)
    truth = Table(range(45, 110), -np.expm1(-hazard))
    assert_allclose(actual_over_expected(banded, truth, "age")["ratio"], 1)


def test_every_estimator_gives_a_band_the_same_yearly_rate():
    banded, _ = survivors_in_bands([60, 70, 80], 90)
    rates = [crude_rates(banded, name)["qx"] for name in ("constant_hazard", "hoem", "actuarial")]
    assert_allclose(rates[1:], [rates[0]] * 2, rtol=0.001)


@each_method
def test_a_batch_of_refits_equals_fresh_fits(method):
    held = {
        "whittaker_henderson": {"lambda": 5000},
        "gompertz_makeham": {"r": 1, "s": 2},
        "spline": {"knots": [70]},
    }.get(method, options_for(method))
    observed = experience(deaths=30_000, ages=np.arange(35, 96), seed=2)
    fit = pickle.loads(pickle.dumps(graduate(observed, method, **held)))
    draws = fit.redraw(np.random.default_rng(0), 300)
    refitted = fit.refit(draws)
    error = np.sqrt(np.diag(fit.covariance))
    assert (np.abs(np.log(refitted.mean(axis=0) / fit.table().qx)) < 0.6 * error).all()
    # The first is centred on its fit, and the second's hump may settle elsewhere from afar.
    if method not in ("moving_average", "heligman_pollard"):
        for row in (0, 299):
            fresh = GRADUATIONS.call(method, replace(fit.cells, deaths=draws[row]), **held)
            assert_allclose(refitted[row], fresh.table().qx, rtol=1e-3)


@pytest.mark.parametrize("method", ["whittaker_henderson", "gompertz", "moving_average"])
def test_simulated_tables_have_the_mean_and_the_spread_of_the_fit(method):
    fit = graduate(Experience(counts(seed=3, deaths=10_000), level_variance=0.0004), method)
    hazards = -np.log1p(-fit.simulate(np.random.default_rng(0), 2000))
    error = np.sqrt(np.diag(fit.covariance))
    assert (np.abs(hazards.mean(axis=0) / fit.hazard - 1) < 0.15 * error).all()
    assert_allclose(np.log(hazards).std(axis=0), error, rtol=0.08)


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("makham", {}, "Did you mean 'makeham'"),
        ("gompertz", {"order": 2}, "takes no option 'order'"),
        ("gompertz", {"lambda": 2}, "takes no option 'lambda'"),
        ("gompertz", {"weights": "relative"}, "belongs to least squares"),
        ("whittaker_henderson", {"lambda": -1}, "cannot be -1"),
        ("moving_average", {"window": 4}, "odd number"),
        ("moving_average", {"window": [1, 2, 3]}, "symmetric"),
        ("spline", {"knots": [20]}, "strictly between 50 and 95"),
        ("cox", {}, "needs a reference"),
        ("brass", {"reference": Table(AGES[:30], [0.01] * 30, name="short")}, "short .* age 80"),
        ("makeham", {"ages": (0, 10)}, "no exposure"),
    ],
)
def test_a_bad_option_is_named(method, options, words):
    with pytest.raises(InputError, match=words):
        graduate(experience(), method, **options)
