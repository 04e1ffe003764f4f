"""Counts in bands, of a portfolio whose exposure rises and falls with age."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import qxflow
from qxflow.core.segments import Segment
from qxflow.graduation.bands import mean_ages
from qxflow.monitoring.basis import Basis
from qxflow.monitoring.expected import expected_cells

AGES = np.arange(20, 70)
HAZARD = 2e-5 * np.exp(0.095 * AGES)
TRUTH = qxflow.Table(AGES, -np.expm1(-HAZARD))


def bell(centre=45):
    return 1e5 * np.exp(-(((AGES - centre) / 9) ** 2) / 2)


def in_bands(exposure, width=10, **labels):
    counts = {"exposure": exposure, "deaths": exposure * HAZARD}
    sums = {name: values.reshape(-1, width).sum(axis=1) for name, values in counts.items()}
    return pl.DataFrame({"age": AGES[::width], "width": width, **sums, **labels})


def test_a_band_stands_at_the_mean_age_of_its_exposure():
    frame = in_bands(bell())
    true = (bell() * AGES).reshape(-1, 10).sum(axis=1) / frame["exposure"].to_numpy()
    assert np.abs(true - AGES[::10] - 4.5).max() > 1.5
    assert_allclose(mean_ages(qxflow.Experience.from_frame(frame).pooled()), true, atol=0.1)


@pytest.mark.parametrize("method", ["whittaker_henderson", "gompertz"])
def test_a_fit_on_ten_year_bands_finds_the_rates_by_single_age(method):
    fit = qxflow.fit(qxflow.Experience.from_frame(in_bands(bell())), method)
    assert_allclose(fit.hazard, HAZARD, rtol=0.01)


def test_each_year_and_segment_is_expected_on_its_own_exposure():
    parts = [("F", 2020, 40), ("F", 2021, 50), ("M", 2020, 50)]
    frame = pl.concat(in_bands(bell(centre), sex=sex, year=year) for sex, year, centre in parts)
    experience = qxflow.Experience.from_frame(frame, segments=["sex"])
    assert_allclose(qxflow.actual_over_expected(experience, TRUTH, "age")["ratio"], 1, rtol=0.01)
    cells = expected_cells({Segment(): Basis(TRUTH)}, experience, 0)
    assert_allclose(cells["expected"], cells["deaths"], rtol=0.01)


def test_an_age_of_retirement_does_not_tilt_the_band_after_it():
    frame = in_bands(np.where(AGES < 60, 10.0, 1e4), width=5)
    assert mean_ages(qxflow.Experience.from_frame(frame).pooled())[-2] == pytest.approx(62, abs=0.1)
