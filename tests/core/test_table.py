import numpy as np
import pytest

from qxflow import InputError, Table


@pytest.fixture
def surface():
    qx = [[np.nan, 0.11, 0.12], [0.20, 0.21, 0.22], [1.0, 1.0, 1.0]]
    return Table([60, 61, 62], qx, years=[2020, 2021, 2022], name="surface")


def test_rates_are_undefined_outside_an_open_table():
    table = Table([60, 61], [0.1, 0.2])
    assert not table.closed
    np.testing.assert_array_equal(table.rates([59, 60, 61, 62]), [np.nan, 0.1, 0.2, np.nan])


def test_nobody_lives_past_a_closed_table():
    np.testing.assert_array_equal(Table([60, 61], [0.1, 1]).rates([59, 62]), [np.nan, 1])


def test_a_period_table_is_the_same_in_every_year():
    np.testing.assert_array_equal(Table([60], [0.1]).rates(60, [1990, 2050]), [0.1, 0.1])


def test_a_cohort_follows_the_diagonal(surface):
    cohort = surface.cohort(1961)
    assert (list(cohort.ages), list(cohort.qx)) == ([60, 61], [0.11, 0.22])


def test_a_period_leaves_out_undefined_ages(surface):
    period = surface.period(2020)
    assert (list(period.ages), list(period.qx), period.date) == ([61, 62], [0.2, 1], 2020.5)


def test_a_generational_table_needs_a_year(surface):
    with pytest.raises(InputError, match="calendar year"):
        surface.rates(60)
    with pytest.raises(InputError, match="2020 to 2022"):
        surface.period(1990)


def test_the_frame_has_a_row_for_each_defined_cell(surface):
    frame = surface.to_frame()
    assert frame.columns == ["age", "year", "qx", "lower", "upper"]
    assert frame.height == 8
    assert frame.row(0) == (60, 2021, 0.11, None, None)


def test_scaling_keeps_a_table_closed_and_below_one():
    table = Table([60, 61, 62], [0.1, 0.8, 1])
    assert list(table.scaled(0.5).qx) == [0.05, 0.4, 1]
    assert list(table.scaled(2).qx) == [0.2, 1, 1]


@pytest.mark.parametrize(
    ("ages", "qx", "words"),
    [
        ([60, 61], [0.1, 12], "probability 12 at age 61"),
        ([60, 65], [0.1, 0.2], "go from 60 to 65"),
        ([60.5], [0.1], "whole ages"),
        ([60, 61], [0.1], "one rate for each age"),
    ],
)
def test_an_impossible_table_is_refused(ages, qx, words):
    with pytest.raises(InputError, match=words):
        Table(ages, qx)
