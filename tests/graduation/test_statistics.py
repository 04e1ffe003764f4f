from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.graduation import statistics
from qxflow.graduation.actual_expected import actual_over_expected, buhlmann, ratio_interval
from qxflow.graduation.age_range import age_range, share_of_years_with_deaths
from qxflow.graduation.graduate import graduate
from qxflow.graduation.tests_of_fit import TESTS, assess
from qxflow.graduation.trend import trend_against
from qxflow.graduation.unsafe_ages import unsafe_ages
from support.data import case
from support.graduation import AGES, counts, experience, makeham

TRUTH = Table(AGES, -np.expm1(-makeham(AGES)))


def test_against_scipy():
    expected = np.linspace(4000, 9000, 40)
    deaths = np.random.default_rng(1).poisson(expected).astype(float)
    expected *= deaths.sum() / expected.sum()
    gaps = (deaths - expected) / np.sqrt(expected)
    assert statistics.chi_square(deaths, expected, 3)[:2] == pytest.approx(
        tuple(stats.chisquare(deaths, expected, ddof=2))
    )
    likelihoods = stats.poisson.logpmf(deaths, deaths) - stats.poisson.logpmf(deaths, expected)
    assert statistics.deviance(deaths, expected) == pytest.approx(2 * likelihoods.sum())
    signs = stats.binomtest(int((gaps > 0).sum()), 40).pvalue
    assert statistics.signs(deaths, expected).p_value == pytest.approx(signs)
    ranks = stats.wilcoxon(gaps, method="approx", correction=True).pvalue
    assert statistics.wilcoxon(deaths, expected).p_value == pytest.approx(ranks, abs=0.02)
    samples = np.repeat(np.arange(40), deaths.astype(int))
    law = np.cumsum(expected) / expected.sum()
    widest = np.abs(stats.ecdf(samples).cdf.probabilities - law).max()
    assert statistics.kolmogorov_smirnov(deaths, expected)[:2] == pytest.approx(
        (widest, stats.kstwobign.sf(widest * np.sqrt(len(samples))))
    )


@given(st.lists(st.booleans(), min_size=2, max_size=10).filter(lambda signs: len(set(signs)) == 2))
def test_runs_against_every_order_of_the_signs(signs):
    def runs(positive):
        return 1 + sum((n in positive) != (n + 1 in positive) for n in range(len(signs) - 1))

    found = statistics.runs(np.where(signs, 120.0, 80.0), np.full(len(signs), 100.0))
    assert found.statistic == runs(np.flatnonzero(signs))
    orders = [runs(chosen) for chosen in combinations(range(len(signs)), sum(signs))]
    assert found.p_value == pytest.approx(np.mean(np.array(orders) <= found.statistic))


@given(st.lists(st.floats(0.01, 12), min_size=1, max_size=30))
def test_pooling_loses_nothing_and_leaves_no_thin_group(values):
    _, groups = statistics.pooled(np.array(values), np.array(values))
    assert groups.sum() == pytest.approx(sum(values))
    assert len(groups) == 1 or groups.min() >= 5 - 1e-9


def test_a_true_table_is_rejected_no_more_often_than_the_level():
    expected = counts(deaths=400)["deaths"].to_numpy()
    draws = np.random.default_rng(2).poisson(expected, (800, len(expected))).astype(float)
    for name in TESTS:
        rejected = np.mean([getattr(statistics, name)(d, expected).p_value < 0.05 for d in draws])
        assert (0.03 if name == "chi_square" else 0) < rejected < 0.07, name


def test_a_wrong_shape_fails_and_its_unsafe_ages_are_named():
    def bent(ages):
        return makeham(ages) * np.where((ages >= 70) & (ages < 80), 1.3, 1)

    found = assess(graduate(experience(bent, deaths=20_000, seed=3), "gompertz"))
    assert found.failed == ("chi_square", "runs")
    assert found.p_value("serial_correlation") < 1e-3
    assert found.p_value("kolmogorov_smirnov") < 1e-3
    assert found.unsafe.death_cover == ((70, 79),)
    assert found.unsafe.annuities[-1] == (80, 89)


def test_a_total_is_tested_only_where_the_fit_does_not_force_it():
    forced, free = (
        assess(graduate(experience(seed=4), "gompertz", criterion=criterion))
        for criterion in ("poisson", "least_squares")
    )
    assert np.isnan(forced.p_value("cumulative_deviations"))
    assert np.isnan(forced.measures["actual_over_expected_lower"])
    assert 0 <= free.p_value("cumulative_deviations") <= 1


def test_the_exact_interval_leaves_its_share_in_each_tail():
    ratio, lower, upper = ratio_interval(np.array([0, 1, 30]), 20)
    assert_allclose(ratio, [0, 0.05, 1.5])
    assert_allclose(stats.poisson.cdf([0, 1, 30], 20 * upper), 0.025)
    assert_allclose(stats.poisson.sf([0, 29], 20 * lower[1:]), 0.025)
    assert lower[0] == 0
    _, lower, upper = ratio_interval(1e9, 1e9, level_variance=0.01)
    assert (lower, upper) == pytest.approx(np.exp([-0.196, 0.196]), rel=1e-4)


def test_actual_over_expected_by_hand():
    frame = pl.DataFrame(
        {
            "age": [60, 61, 65, 70],
            "year": [2020, 2021, 2021, 2021],
            "deaths": [10, 20, 30, 7],
            "exposure": [100, 200, 400, 50],
            "share_known": [1.0, 0.5, 0.5, 0.5],
        }
    ).with_columns(
        deaths_amount=pl.col("deaths") * 1000,
        exposure_amount=pl.col("exposure") * 1000,
        exposure_amount_squared=pl.col("exposure") * 2e6,
    )
    observed, table = Experience.from_frame(frame), Table(range(60, 70), [-np.expm1(-0.1)] * 10)
    bands = actual_over_expected(observed, table, "age")
    assert bands["first", "last", "left_out"].rows() == [(60, 61, 0), (65, 65, 0), (70, 70, 7)]
    assert bands["ratio"].to_list() == pytest.approx([1.5, 1.5, None])
    assert actual_over_expected(observed, table, "year")["expected"].to_list() == pytest.approx(
        [10, 30]
    )
    whole = actual_over_expected(observed, table, weight="amount").row(0, named=True)
    # Amounts whose mean square is twice their squared mean are worth half as many deaths.
    assert (whole["ratio"], whole["lower"], whole["upper"]) == pytest.approx(ratio_interval(30, 20))
    assert whole["limited_fluctuation"] == pytest.approx(np.sqrt(30 / 1537))


def test_buhlmann_finds_the_spread_between_groups():
    generator = np.random.default_rng(5)
    expected = generator.uniform(20, 200, 4000)
    deaths = generator.poisson(expected * generator.normal(0.8, 0.1, 4000))
    assert_allclose(buhlmann(deaths / expected, expected), expected / (expected + 80), atol=0.02)
    assert not buhlmann(np.ones(3), np.full(3, 50.0)).any()


@pytest.mark.parametrize("change", [0, -0.02])
def test_a_trend_is_measured(change):
    years = [
        counts().with_columns(year=2010 + n, deaths=pl.col("deaths") * (1 + change) ** n)
        for n in range(8)
    ]
    trend = trend_against(Experience.from_frame(pl.concat(years)), TRUTH)
    assert trend.change == pytest.approx(change, abs=1e-10)
    assert trend.significant == bool(change)


def by_age(deaths, **columns):
    frame = pl.DataFrame({"deaths": deaths, "exposure": 1000, **columns})
    return Experience.from_frame(frame if columns else frame.with_row_index("age", 40))


def test_the_default_ages():
    assert age_range(by_age([0, 0, 0, 1, 1, 1, 20, 20, 20, 20, 20, 1, 1, 1, 0, 0, 0])) == (45, 51)
    # The run is 40 to 45, and holds 40 of the 50 deaths.
    assert age_range(by_age([10, 10, 10, 10, 0, 0, 0, 0, 5, 0, 0, 5])) == (40, 48)
    assert age_range(by_age([1, 0, 0, 3, 3, 3, 0])) == (43, 45)
    assert age_range(by_age([0, 0])) is None
    assert age_range(by_age([1, 50, 200, 1], age=[40, 45, 50, 55], width=5)) == (45, 59)


def test_the_french_rule_of_five_deaths_a_cell():
    deaths = case("france/deaths_by_age_year").with_columns(pl.col("deaths").fill_null(0))
    observed = {
        segment.label: part
        for segment, part in Experience.from_frame(
            deaths.with_columns(exposure=1000), segments=["sex"]
        )
        .by_segment()
        .items()
    }
    for (sex, *years), rule in case("france/top_age_rule").group_by(
        "sex", "first_year", "last_year"
    ):
        shares = dict(share_of_years_with_deaths(observed[sex].select(years=years)).rows())
        assert_allclose([shares.get(age, 0) for age in rule["age"]], rule["share_at_age"])
    assert age_range(observed["male"].select(years=(1990, 2008)), "deaths_by_year") == (61, 84)


def test_a_true_table_is_seldom_called_unsafe_in_any_band():
    first, expected = np.arange(30, 90, 5), np.full(12, 200.0)
    draws = np.random.default_rng(0).poisson(expected, (1000, 12))
    verdicts = [unsafe_ages(first, first + 4, ratio_interval(d, expected)) for d in draws]
    assert 0.02 < np.mean([any(verdict) for verdict in verdicts]) < 0.07
