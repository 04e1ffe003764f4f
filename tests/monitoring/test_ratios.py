import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qxflow.monitoring.ratios import interval, p_values

DEATHS = np.array([0.0, 1, 7, 40, 1100])
EXPECTED = np.array([2.0, 0.3, 12, 40, 1000])


def two_sided(law):
    return np.minimum(1, 2 * np.minimum(law.cdf(DEATHS), law.sf(DEATHS - 1)))


def test_an_exact_table_gives_the_exact_poisson_test_and_interval():
    lower, upper = interval(DEATHS, EXPECTED, np.zeros(5))
    garwood = (
        np.nan_to_num(stats.chi2.ppf(0.025, 2 * DEATHS)),
        stats.chi2.isf(0.025, 2 * DEATHS + 2),
    )
    assert lower == pytest.approx(garwood[0] / 2 / EXPECTED, rel=1e-6)
    assert upper == pytest.approx(garwood[1] / 2 / EXPECTED, rel=1e-6)
    found = p_values(DEATHS, EXPECTED, np.zeros(5))
    assert found == pytest.approx(two_sided(stats.poisson(EXPECTED)), rel=1e-4)


def test_an_estimated_table_gives_the_negative_binomial_test():
    law = stats.nbinom(50, 50 / (50 + EXPECTED))
    assert p_values(DEATHS, EXPECTED, np.full(5, 1 / 50)) == pytest.approx(two_sided(law))


@given(st.integers(1, 5000), st.floats(0.5, 5000), st.floats(1e-6, 0.2))
def test_the_bounds_are_the_ratios_that_the_test_just_rejects(deaths, expected, variance):
    deaths, expected, variance = (np.array([float(x)]) for x in (deaths, expected, variance))
    for bound in interval(deaths, expected, variance):
        assert p_values(deaths, expected * bound, variance) == pytest.approx(0.05, rel=1e-6)


def test_a_tolerance_tests_against_its_nearer_edge():
    deaths, expected, none = np.array([1100.0, 900, 1020]), np.full(3, 1000.0), np.zeros(3)
    found = p_values(deaths, expected, none, tolerance=0.05)
    edges = 2 * stats.poisson.sf(1099, 1050), 2 * stats.poisson.cdf(900, 950), 1
    assert found == pytest.approx(edges, rel=1e-4)
