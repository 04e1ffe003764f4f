import math

import numpy as np
import polars as pl
import pytest

from qxflow.core.conventions import Z_95, hazard_to_qx
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.graduation.bands import central_rates
from qxflow.monitoring.basis import Basis
from qxflow.monitoring.expected import expected_cells, late_error
from qxflow.monitoring.ratios import p_values
from qxflow.monitoring.verdict import judge

AGES = np.arange(60, 80)
FLAT = Table(AGES, np.full(20, hazard_to_qx(0.02)), fitted_ages=(60, 79))


def cells(**columns):
    columns = {"age": AGES, "year": 2025, "deaths": 25.0, "exposure": 1000.0, **columns}
    return Experience(pl.DataFrame(columns))


def assert_variance_of_whole(basis, experience, variance, late=0.0):
    whole = judge(expected_cells({Segment(): basis}, experience, late)).frame[0]
    deaths, expected = whole["deaths"].to_numpy(), whole["expected"].to_numpy()
    assert whole["p_value"][0] == pytest.approx(p_values(deaths, expected, np.array(variance))[0])


def test_only_the_deaths_known_by_now_are_expected():
    verdict = judge(
        expected_cells({Segment(): Basis(FLAT)}, cells(share_known=0.8, deaths=16.0), 0)
    )
    whole = verdict.frame.row(0, named=True)
    assert (whole["expected"], whole["expected_late"]) == pytest.approx((320, 80))
    assert verdict.ratio == pytest.approx(1)


def test_a_table_is_known_to_one_over_the_deaths_behind_it():
    assert_variance_of_whole(Basis(FLAT, cells(deaths=30.0)), cells(), 1 / 600)


def test_deaths_at_other_ages_do_not_vouch_for_a_thin_stretch():
    fitted = cells(deaths=np.where(AGES < 70, 100.0, 2.0))
    assert_variance_of_whole(Basis(FLAT, fitted), cells().select(ages=(70, 79)), 1 / 20)


def test_the_errors_of_both_allowances_for_late_deaths_are_added():
    fitted = Experience(cells(deaths=30.0).frame, level_variance=0.03**2)
    variance = 1 / 600 + 0.03**2 + (0.1 * 0.2 / 0.8) ** 2
    assert_variance_of_whole(Basis(FLAT, fitted), cells(share_known=0.8), variance, late=0.1)


def test_the_error_of_the_level_is_put_on_the_late_deaths():
    frame = cells(late_deaths=2.5).frame
    assert late_error(Experience(frame, level_variance=0.01**2)) == pytest.approx(0.1)


def test_a_projection_is_read_in_each_year_and_the_growth_of_its_error_is_common():
    hazard = np.outer(np.ones(20), [0.03, 0.02])
    error = np.array([0.12, 0.13])
    lower, qx, upper = (hazard_to_qx(hazard * np.exp(z * Z_95 * error)) for z in (-1, 0, 1))
    table = Table(AGES, qx, years=[2024, 2025], lower=lower, upper=upper)
    basis = Basis(table, cells(year=2024))
    assert expected_cells({Segment(): basis}, cells(), 0)["expected"].sum() == pytest.approx(400)
    assert_variance_of_whole(basis, cells(), 0.13**2 - 0.12**2)


def test_a_band_of_ages_gets_the_central_rate_of_the_survivors():
    hazards = [0.1, 0.2, 0.4]
    alive, lived = 1.0, 0.0
    for hazard in hazards:
        for _ in range(10_000):
            lived += alive * math.exp(-hazard / 20_000) / 10_000
            alive *= math.exp(-hazard / 10_000)
    table = Table([60, 61, 62], hazard_to_qx(np.array(hazards)))
    apart = {"year": [2020, 2021, 2022], "age": [60, 61, 62], "width": [3, 1, 2], "exposure": 1.0}
    found = central_rates(table, Experience(pl.DataFrame(apart)))
    assert found == pytest.approx([(1 - alive) / lived, 0.2, np.nan], nan_ok=True)


def test_the_chances_of_a_false_alarm_add_up_to_five_percent():
    frame = pl.concat([cells(year=year, sex=sex).frame for year in (2025, 2026) for sex in "FM"])
    bases = {Segment(("sex",), (sex,)): Basis(FLAT) for sex in "FM"}
    rows = judge(expected_cells(bases, Experience(frame, ("sex",)), 0)).frame
    assert rows.height == 1 + 2 + 2 + 2 + 4 + 4
    assert rows["threshold"].sum() == pytest.approx(0.05)
    assert set(rows.group_by("scope").agg(pl.col("deaths").sum())["deaths"]) == {2000}
