"""Data that cannot carry a model: fit what is sound and say so, or name the cause."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qxflow
from qxflow.projection.cautions import explosion
from qxflow.projection.registry import PROJECTIONS
from support.projection import (
    AGES,
    YEARS,
    codes,
    counts,
    experience_of,
    hazard_of,
    lee_carter_hazard,
    reference_hazard,
    walk,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore::qxflow.QxflowWarning")

STEADY = lee_carter_hazard(-0.4 * np.arange(len(YEARS)))
OWN_TREND = [name for name in PROJECTIONS if not PROJECTIONS.takes(name, "reference")]


def fit_any(frame, method, **options):
    if PROJECTIONS.takes(method, "reference"):
        options["reference"] = "TGH 05"
    if method == "mixture":
        options["second_reference"] = "TGF 05"
    return qxflow.fit(qxflow.Experience(frame), method, **options)


def without_deaths(frame, where):
    return frame.with_columns(deaths=pl.when(where).then(0.0).otherwise("deaths"))


@pytest.mark.parametrize("method", OWN_TREND)
def test_two_years_are_too_few_for_a_trend(method):
    fit = fit_any(counts(STEADY), method, years=(2019, 2020))
    assert not fit.converged
    with pytest.raises(qxflow.InputError, match=r"3 years or more.*brass or cox"):
        fit.table(until=2050)


def test_one_year_is_enough_to_position():
    frame = counts(1.1 * reference_hazard("TGH 05")).filter(year=2020)
    assert fit_any(frame, "cox").parameters["theta"] == pytest.approx(1.1)


@pytest.mark.parametrize("method", list(PROJECTIONS))
def test_a_gap_in_the_years_and_empty_cells_are_bridged_and_reported(method):
    whole = counts(STEADY, 1e7)
    holed = whole.filter(
        ~pl.col("year").is_in([2005, 2006]), (pl.col("age") != 70) | (pl.col("year") != 2010)
    )
    fit = fit_any(holed, method)
    assert {"projection_missing_years", "projection_empty_cells"} <= set(codes(fit))
    assert "2005-2006" in str(fit.findings[0])
    assert_allclose(fit.table(2030).qx, fit_any(whole, method).table(2030).qx, rtol=0.02)


def test_cells_without_deaths_count_in_the_likelihood():
    experience = experience_of(STEADY, 120, seed=1)
    cells = experience.surface()
    assert (cells.deaths == 0).sum() > 20
    fit = qxflow.fit(experience, "lee_carter")
    assert_allclose(120 * hazard_of(fit.table()).sum(axis=1), cells.deaths.sum(axis=1), rtol=1e-5)
    assert "cells have no deaths" in str(
        qxflow.fit(experience, "lee_carter", criterion="svd").reason
    )
    newton = qxflow.fit(experience, "lee_carter", criterion="least_squares")
    assert "projection_cells_skipped" in codes(newton)


def test_end_ages_and_years_without_deaths_are_left_out_by_name():
    frame = without_deaths(counts(STEADY), (pl.col("age") > 77) | (pl.col("year") == 2000))
    fit = fit_any(frame, "lee_carter")
    assert fit.table().last_age == 77
    assert_allclose(hazard_of(fit.table()), STEADY[:18], rtol=1e-6)
    text = " ".join(map(str, fit.findings))
    assert "Ages 78-79" in text
    assert "no deaths in 2000" in text


def test_a_middle_age_without_deaths_is_named():
    frame = without_deaths(counts(STEADY), pl.col("age") == 70)
    assert "of their own: 70." in str(fit_any(frame, "lee_carter").reason)
    assert fit_any(frame, "cbd").converged


def test_yearly_bongaarts_refuses_a_year_that_is_all_background():
    hazard = STEADY + 0.02
    hazard[:, 3] = 0.005
    assert not fit_any(counts(hazard), "bongaarts", steps="yearly").converged


@pytest.mark.parametrize("method", list(PROJECTIONS))
def test_no_deaths_at_all_is_a_failed_fit(method):
    assert "no deaths" in str(fit_any(without_deaths(counts(STEADY), True), method).reason)


@given(
    st.sampled_from(list(PROJECTIONS)),
    st.integers(1, 12),
    st.integers(1, 9),
    st.sampled_from([5, 100, 1e4]),
    st.integers(0, 100),
)
def test_any_small_surface_gives_sound_rates_or_a_reason(method, ages, years, size, seed):
    exposure = size * (np.random.default_rng(seed).random((ages, years)) < 0.9)
    exposure[0, 0] = size
    frame = counts(STEADY[:ages, :years], exposure, seed, AGES[:ages], YEARS[:years])
    fit = fit_any(frame, method)
    if fit.converged:
        table = fit.table(until=2030)
        assert np.isfinite(table.qx).all()
        assert not (table.lower > table.upper).any()
    else:
        assert str(fit.reason).endswith(".")


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("mixture", {"reference": "TH 00-02"}, "TH 00-02 is a period table"),
        ("brass", {"reference": "TGH 05", "second_reference": "TF 00-02"}, "period table"),
        ("mixture", {}, "needs a generational reference"),
        ("mixture", {"reference": "TGH 05"}, "two different tables"),
        ("brass", {"reference": "TGH 05", "local": True, "window": 4}, "odd number"),
        ("lee_carter", {"indx": "arima"}, "Did you mean 'index'"),
        ("lee_carter", {"year_weights": {2020: 2}}, "weight from 0 to 1"),
        ("lee_carter", {"year_weights": dict.fromkeys(range(1990, 2030), 0)}, "Every year"),
        ("lee_carter", {"ages": (20, 30)}, "no exposure"),
    ],
)
def test_unusable_options_name_their_cause(method, options, words):
    with pytest.raises(qxflow.InputError, match=words):
        qxflow.fit(experience_of(STEADY), method, **options)


def test_a_horizon_must_be_a_calendar_year():
    fit = fit_any(counts(STEADY), "lee_carter")
    with pytest.raises(qxflow.InputError, match="cannot end in 50"):
        fit.table(until=50)


def test_past_the_end_of_a_reference_each_age_keeps_its_last_rate():
    fit = fit_any(counts(reference_hazard("TGH 05")), "cox")
    table, reference = fit.table(until=2200), qxflow.reference("TGH 05")
    assert_allclose(table.qx[:, -1], reference.rates(AGES, 2005 + AGES))
    assert "generation of 2005" in str(fit.findings[-1])


def test_years_before_a_reference_are_left_out_and_counted():
    fit = fit_any(counts(STEADY, years=YEARS - 5), "cox")
    assert fit.table().years[0] == 1996
    assert "100 cells" in str(fit.findings[0])
    assert "that TGH 05 covers" in str(fit_any(counts(STEADY, years=YEARS - 50), "cox").reason)


@pytest.mark.parametrize(
    ("exposure", "years", "expected"),
    [
        (1e5, (1996, 2020), []),
        (1e5, (2012, 2020), ["projection_short_data"]),
        (500, (1996, 2020), ["projection_thin_data"]),
    ],
)
def test_thin_or_short_data_point_to_positioning(exposure, years, expected):
    fit = fit_any(counts(STEADY, exposure), "lee_carter", years=years)
    assert codes(fit) == expected
    assert all("brass or cox" in str(finding) for finding in fit.findings)


@pytest.mark.parametrize(("extra", "flagged"), [(-0.01, True), (0.0, False), (0.01, False)])
def test_a_table_that_improves_more_slowly_than_its_data_is_flagged(extra, flagged):
    hazard = reference_hazard("TGH 05") * np.exp(extra * (YEARS - 2008))
    fit = fit_any(counts(hazard, seed=1), "brass")
    assert ("projection_slow_improvement" in codes(fit)) == flagged


@pytest.mark.parametrize(
    ("drift", "words"), [(0.5, "explodes"), (-2.5, "collapses"), (-0.4, "None")]
)
def test_a_projection_that_runs_away_is_flagged(drift, words):
    fit = fit_any(counts(lee_carter_hazard(walk(1, drift=drift))), "lee_carter")
    assert words in str(explosion(fit.model, 2100))
