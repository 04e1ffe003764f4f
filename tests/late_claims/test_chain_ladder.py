import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qxflow import QxflowWarning
from qxflow.core.errors import InputError
from qxflow.late_claims.chain_ladder import chain_ladder
from support.data import case, data_file

# Taylor and Ashe's triangle, on which Mack (ASTIN Bulletin, 1993) showed his standard error.
TAYLOR_ASHE = [
    [357848, 1124788, 1735330, 2218270, 2745596, 3319994, 3466336, 3606286, 3833515, 3901463],
    [352118, 1236139, 2170033, 3353322, 3799067, 4120063, 4647867, 4914039, 5339085],
    [290507, 1292306, 2218525, 3235179, 3985995, 4132918, 4628910, 4909315],
    [310608, 1418858, 2195047, 3757447, 4029929, 4381982, 4588268],
    [443160, 1136350, 2128333, 2897821, 3402672, 3873311],
    [396132, 1333217, 2180715, 2985752, 3691712],
    [440832, 1288463, 2419861, 3483130],
    [359480, 1421128, 2864498],
    [376686, 1363294],
    [344014],
]


def test_macks_standard_errors_are_the_published_ones():
    development = chain_ladder(TAYLOR_ASHE)
    assert round(development.total_late) == 18_680_856
    assert round(development.standard_error) == 2_447_095
    by_year = [0, 75535, 121699, 133549, 261406, 411010, 558317, 875328, 971258, 1363155]
    assert development.standard_errors == pytest.approx(by_year, abs=0.5)


def test_the_french_trapezoid_whose_upper_left_is_unknown():
    development = chain_ladder(case("france/late_deaths_trapezoid"))
    expected = case("france/late_deaths_factors")
    assert development.factors == pytest.approx(expected["factor_recomputed"][:-1], abs=1e-9)
    assert development.share_known == pytest.approx(expected["share_known_recomputed"], abs=1e-9)


def test_the_moroccan_triangle():
    development = chain_ladder(case("morocco/triangle_age_40").to_pandas())
    assert development.factors == pytest.approx([43 / 36, 1, 1, 1])
    assert development.total_late == pytest.approx(2.138888889, abs=1e-9)
    assert development.by_period()["period"].to_list() == [2007, 2008, 2009, 2010, 2011]


def test_french_claim_delays_against_a_plain_loop():
    frame = pl.read_csv(data_file("french_claim_delays.csv"))
    rows = [[count for count in row[1:] if count is not None] for row in frame.rows()]
    late, variance, steps = [], 0.0, []
    for delay in range(39):
        pairs = [(row[delay], row[delay + 1]) for row in rows if len(row) > delay + 1]
        volume = sum(before for before, _ in pairs)
        factor = sum(after for _, after in pairs) / volume
        spread = sum(b * (a / b - factor) ** 2 for b, a in pairs) / (len(pairs) - 1)
        steps.append((factor, spread, volume))
    ultimates = [row[-1] * math.prod(f for f, _, _ in steps[len(row) - 1 :]) for row in rows]
    for index, row in enumerate(rows):
        late.append(ultimates[index] - row[-1])
        count = row[-1]
        for factor, spread, volume in steps[len(row) - 1 :]:
            variance += ultimates[index] ** 2 * spread / factor**2 * (1 / count + 1 / volume)
            variance += (
                2 * ultimates[index] * sum(ultimates[index + 1 :]) * spread / factor**2 / volume
            )
            count *= factor
    development = chain_ladder(frame)
    assert development.late == pytest.approx(late, abs=1e-9)
    assert development.standard_error == pytest.approx(math.sqrt(variance), rel=1e-12)
    assert development.by_delay()["delay"][0] == 1


def test_a_row_of_zeros_changes_nothing():
    plain = chain_ladder([[4, 8, 9], [5, 9], [6]])
    with_zeros = chain_ladder([[0, 0, 0], [4, 8, 9], [5, 9], [0, 0], [6], [0]])
    assert with_zeros.factors == pytest.approx(plain.factors)
    assert with_zeros.standard_error == pytest.approx(plain.standard_error)


def test_zero_and_unknown_are_different():
    assert chain_ladder([[0, 6], [4, 6], [2]]).factors == [3]
    assert chain_ladder([[None, 6], [4, 6], [2]]).factors == [1.5]


def test_nothing_is_known_at_a_first_delay_of_zeros():
    development = chain_ladder([[0, 4, 5], [0, 8], [0]])
    assert development.share_known.tolist() == [0, 0.8, 1]
    assert development.by_period()["late"].to_list() == [0, 2, None]
    assert math.isfinite(development.standard_error)


def test_one_very_late_death_does_not_make_every_share_zero():
    development = chain_ladder([[0, 0, 1], [2, 4], [3]])
    assert development.share_known.tolist() == [0.5, 1, 1]


def test_tail_and_last_delay():
    rows = [[4, 8, 10], [5, 10], [6]]
    assert chain_ladder(rows, tail=1.25).share_known == pytest.approx([0.32, 0.64, 0.8])
    assert chain_ladder(rows, last_delay=1).share_known == pytest.approx([0.5, 1, 1])


@given(st.lists(st.lists(st.integers(0, 3), min_size=5, max_size=5), min_size=5, max_size=5))
def test_shares_rise_to_one_on_any_triangle_of_counts(reports):
    development = chain_ladder([np.cumsum(row[: 5 - n]) for n, row in enumerate(reports)])
    assert (np.diff([0, *development.share_known]) >= 0).all()
    assert development.share_known[-1] == 1
    assert math.isfinite(development.total_late + development.standard_error)


@pytest.mark.parametrize("triangle", [[], [[1, -2]], [["a"]], [[None], [1]], 3])
def test_what_is_no_triangle_is_refused(triangle):
    with pytest.raises(InputError):
        chain_ladder(triangle)


def test_the_variance_of_the_share_known_completes_the_poisson_one():
    rng = np.random.default_rng(0)
    by_delay = np.array([0.1, 0.2, 0.25, 0.2, 0.15, 0.1])
    errors, poisson, announced = [], [], []
    for _ in range(1500):
        reports = rng.poisson(100 * by_delay, (6, 6)).cumsum(axis=1)
        development = chain_ladder([row[: 6 - n] for n, row in enumerate(reports)])
        delays, counts = development.triangle.latest_delays, development.triangle.latest
        errors.append(math.log(counts.sum() / development.share_known[delays].sum() / 100))
        poisson.append(1 / counts.sum())
        announced.append(
            poisson[-1] + development.share_variance(delays, counts) / counts.sum() ** 2
        )
    assert np.mean(np.abs(errors) < 1.96 * np.sqrt(announced)) == pytest.approx(0.95, abs=0.025)
    assert np.mean(np.abs(errors) < 1.96 * np.sqrt(poisson)) < 0.95 - 0.025


def test_a_delay_that_no_row_shows_is_unknown():
    with pytest.warns(QxflowWarning, match="after the delays 0"):
        development = chain_ladder([[None, 200, 220], [None, 100], [70]])
    assert development.by_delay()["factor"].to_list() == [None, 1.1, 1]
    assert development.by_period()["late"].to_list() == [0, pytest.approx(10), None]
    assert math.isnan(development.total_late)
    assert math.isnan(development.standard_error)


@pytest.mark.filterwarnings("error")
def test_an_unknown_factor_that_no_row_needs_does_no_harm():
    development = chain_ladder([[None, 200, 220], [None, 100]])
    assert development.total_late == pytest.approx(10)
    assert math.isfinite(development.standard_error)
    assert chain_ladder([[None, 200], [70]], last_delay=0).total_late == 0
