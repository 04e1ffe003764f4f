"""The arithmetic of estimation risk, on the figures of two French points schemes."""

import numpy as np
import pytest

from qxflow.risk.spread import Interval, relative_sd, size_needed, variance_coefficient
from support.data import case

SCHEMES = {row["scheme"]: row for row in case("france/estimation_risk").iter_rows(named=True)}
# The thesis rounds the normal quantile to 1.96, which is this much too large.
ROUNDING = 1.9e-5


@pytest.mark.parametrize("row", SCHEMES.values(), ids=SCHEMES)
def test_interval_error_and_size(row):
    interval = Interval(row["reserve_experience"], row["standard_deviation"])
    assert interval.lower == pytest.approx(row["lower_bound"], abs=ROUNDING * interval.margin)
    assert interval.upper == pytest.approx(row["upper_bound"], abs=ROUNDING * interval.margin)
    assert interval.relative_error == pytest.approx(row["relative_error_recomputed"], rel=ROUNDING)
    assert round(interval.relative_error, 4) == row["relative_error_printed"]
    assert interval.holds(row["reserve_regulatory"]) is False
    size = size_needed(row["variance_coefficient"], row["reserve_experience"], 0.02)
    assert size == pytest.approx(row["size_for_2pct_recomputed"], rel=2 * ROUNDING)


def test_standard_deviation_by_size():
    for row in case("france/estimation_risk_by_size").iter_rows(named=True):
        scheme = SCHEMES[row["scheme"]]
        found = relative_sd(
            scheme["variance_coefficient"], scheme["reserve_experience"], row["size_factor"]
        )
        assert found == pytest.approx(row["sd_over_reserve_from_coefficient"], rel=1e-8)
        assert found == pytest.approx(row["sd_over_reserve_printed"], abs=6.5e-4)


def test_the_coefficient_weighs_each_size_by_its_draws():
    draws = {1: np.array([0, 2, 4, np.nan]), 4: np.array([0.0, 4.0]), 9: np.array([np.nan])}
    assert variance_coefficient(draws) == pytest.approx((2 * 4 / 1 + 1 * 8 / 4) / 3)
