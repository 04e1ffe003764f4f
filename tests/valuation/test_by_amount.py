"""When mortality by amount differs from that by lives, the reserve is given on both."""

import datetime as dt
from unittest import mock

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.findings import Level
from qxflow.graduation.amounts_against_lives import amounts_against_lives, significant_difference
from qxflow.tasks import value
from support.pensioners import END, SLOPE, hazard, run_study, write_extracts

CODE = "mortality_differs_by_amount"


def true_reserve(lives):
    """Yearly annuities in advance, from each anniversary of entry, on each life's own law."""
    lives = lives.filter(pl.col("death_date") > END)
    age, since = (
        (END + dt.timedelta(1) - lives[name]).dt.total_days().to_numpy() / 365.25
        for name in ("birth_date", "entry_date")
    )
    times = -since % 1 + np.arange(60)[:, None]
    alive = np.exp(-hazard(age, lives["level"].to_numpy()) * np.expm1(SLOPE * times) / SLOPE)
    return (alive * 1.02**-times).sum(axis=0) @ lives["amount"].to_numpy()


def cells(seed, spread=1.5, elasticity=0.0, group="a"):
    """Amounts rise steeply with age, which is no difference between lives of one age."""
    rng = np.random.default_rng(seed)
    ages, relative = rng.integers(60, 90, 10_000), rng.lognormal(0, spread, 10_000)
    lifetimes = rng.exponential(1 / hazard(ages, relative**elasticity))
    lives = {"age": ages, "deaths": lifetimes < 1, "exposure": np.minimum(lifetimes, 1)}
    amount = pl.Series(relative * 1.1 ** (ages - 60))
    frame = pl.DataFrame(lives).with_columns(
        deaths_amount=pl.col("deaths") * amount,
        exposure_amount=pl.col("exposure") * amount,
        exposure_amount_squared=pl.col("exposure") * amount**2,
    )
    return frame.group_by("age").sum().with_columns(group=pl.lit(group))


def test_large_pensions_that_last_longer(tmp_path):
    truth = true_reserve(write_extracts(tmp_path, 12_000, spread=1, elasticity=-0.3))
    valued = run_study(tmp_path).valued
    reserves = dict(valued.reserves.select("basis", "reserve").iter_rows())
    # No table by age is exact here: the survivors of each age are ever more the well-off.
    by_lives, by_amount = (truth - reserve for reserve in reserves.values())
    assert by_lives > 0.1 * truth
    assert abs(by_amount) < by_lives / 2
    (alert,) = (finding for finding in valued.findings if finding.code == CODE)
    assert alert.level == Level.ALERT
    assert reserves["experience"] * (1 + alert.effect.reserve) == pytest.approx(
        reserves["experience_by_amount"]
    )

    weighted = run_study(tmp_path, more='graduation.weight = "amount"').valued
    assert weighted.headline.reserve == pytest.approx(reserves["experience_by_amount"])
    assert weighted.reserves["basis"].to_list() == ["experience"]
    assert CODE not in {finding.code for finding in weighted.findings}


def test_nothing_is_fitted_again_when_nothing_differs(tmp_path):
    write_extracts(tmp_path, 3000, spread=1)
    with mock.patch.object(value, "tables_by_amount") as refit:
        valued = run_study(tmp_path).valued
    assert not refit.called
    assert CODE not in {finding.code for finding in valued.findings}


def test_skewed_amounts_raise_few_false_alarms():
    tests = [amounts_against_lives(qxflow.Experience(cells(seed))) for seed in range(300)]
    assert np.mean([test.p_value < 0.01 for test in tests]) <= 0.02
    assert np.mean([test.ratio for test in tests]) == pytest.approx(1, abs=0.03)


def test_segments_that_differ_in_opposite_ways_do_not_hide_each_other():
    parts = [cells(0, 0.5, -0.6, "lighter"), cells(1, 0.5, 0.5, "heavier")]
    found = significant_difference(qxflow.Experience(pl.concat(parts), ("group",)))
    assert found.segment in ("lighter", "heavier")


def test_equal_amounts_differ_in_nothing():
    assert significant_difference(qxflow.Experience(cells(0, spread=0))) is None
