"""A select part follows its table through every change, and a table changes its age basis."""

import numpy as np
import pytest

from qxflow import Table
from qxflow.core.errors import InputError

AGES = np.arange(62, 67)
ULTIMATE = Table(AGES, [0.1, 0.2, 0.3, 0.4, 1.0])
# The last issue age dies more in its first year than the ultimate rate of its age.
SELECT = ULTIMATE.with_select_rates([60, 61, 62], [[0.01, 0.04], [0.02, 0.05], [0.15, np.nan]])


def gompertz(start):
    return -np.expm1(-1e-4 * np.exp(0.09 * start))


def test_select_rates_and_then_the_ultimate_ones():
    assert SELECT.rates([60, 61, 62, 63, 67], issue_age=60).tolist() == [0.01, 0.04, 0.1, 0.2, 1]
    assert SELECT.rates(62, issue_age=62) == 0.15
    assert (SELECT.rates(62), SELECT.select_period, SELECT.ultimate.select_period) == (0.1, 2, 0)
    assert np.isnan(SELECT.rates(59, issue_age=60))


def test_a_stated_duration_reads_the_grid_whatever_the_exact_age():
    assert SELECT.rates([62, 63], issue_age=61, duration=[1, 3]).tolist() == [0.02, 0.2]


def test_a_blank_cell_or_an_issue_age_outside_the_grid_has_the_ultimate_rate():
    assert SELECT.rates([63, 63, 64], issue_age=[62, 63, 63]).tolist() == [0.2, 0.2, 0.3]
    assert np.isnan(SELECT.rates(59, issue_age=59))


def test_select_rates_may_outlast_the_ultimate_ones():
    table = Table([61], [0.3]).with_select_rates([60], [[0.1, 0.2, 0.25, 0.35]])
    np.testing.assert_array_equal(
        table.rates(range(60, 65), issue_age=60), [0.1, 0.2, 0.25, 0.35, np.nan]
    )


def test_scaling_scales_both_parts():
    rates = SELECT.scaled(1.5).rates(range(60, 67), issue_age=60)
    np.testing.assert_allclose(rates, [0.015, 0.06, 0.15, 0.3, 0.45, 0.6, 1])


def test_years_and_cohorts_keep_the_select_part_and_the_basis():
    years = np.arange(2000, 2011)
    qx = np.outer(ULTIMATE.qx, 0.9 ** (years - 2000))
    surface = SELECT.labelled("last").replace(qx=qx, years=years)
    period, cohort = surface.period(2002), surface.cohort(1941)
    assert surface.rates(62, 2002, 61) == period.rates(62, issue_age=61) == pytest.approx(0.0405)
    assert cohort.rates(62, issue_age=61) == pytest.approx(0.05 * 0.9**3)
    assert {t.age_basis for t in (period, cohort, period.scaled(2), period.ultimate)} == {"last"}


@pytest.mark.parametrize(("source", "start"), [("nearest", 0), ("last", 0.5), ("next", -0.5)])
@pytest.mark.parametrize(("target", "end"), [("nearest", 0), ("last", 0.5)])
def test_conversion_is_exact_on_gompertz_law_even_at_its_ends(source, start, target, end):
    ages = np.arange(30, 100)
    table = Table(ages, gompertz(ages + start), age_basis=source).on_basis(target)
    np.testing.assert_allclose(table.qx, gompertz(ages + end), rtol=1e-12)
    assert table.age_basis == target


def test_issue_ages_may_be_on_another_basis_than_ages():
    ages = np.arange(30, 100)
    table = Table(ages, gompertz(ages)).with_select_rates(ages, gompertz(ages - 5)[:, None])
    mixed = table.on_basis("nearest", "last")
    np.testing.assert_allclose(mixed.rates([40, 41], issue_age=40), gompertz(np.array([35.5, 41])))
    assert mixed.on_basis("nearest", "last") is mixed


def test_a_closed_table_stays_closed():
    assert ULTIMATE.on_basis("nearest") is ULTIMATE
    converted = ULTIMATE.on_basis("last")
    assert converted.closed
    assert 0.4 < converted.qx[-2] < 0.5


def test_mistakes_are_named():
    with pytest.raises(InputError, match="age_basis 'ANB'"):
        ULTIMATE.on_basis("ANB")
    with pytest.raises(InputError, match="probability 4 at issue age 60 and duration 2"):
        ULTIMATE.with_select_rates([60], [[0.1, 4]])
    with pytest.raises(InputError, match="a row of rates for each issue age"):
        ULTIMATE.with_select_rates([60, 61], [0.1, 0.2])
