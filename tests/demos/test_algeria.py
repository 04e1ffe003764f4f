"""The published survivors, against the thesis's figures and a plain valuation."""

import numpy as np
import polars as pl
import pytest

import qxflow
from support.data import case
from support.demos import run_demo

SEXES = {"male": "M", "female": "F"}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return run_demo("algeria", tmp_path_factory.mktemp("algeria"))


@pytest.fixture(scope="module")
def static(ran):
    return qxflow.open_release(ran.folder / "releases/algeria-static/2008/v1")


def thesis(name):
    return case(f"algeria/{name}").with_columns(pl.col("sex").replace(SEXES))


def test_the_reader_sees_that_the_static_table_under_reserves(ran):
    gap = ran.reserve("reference") / ran.reserve("experience") - 1
    assert gap < -0.1
    ran.assert_asks_and_answers(f"{gap:+.1%}", "static 1997-1999")
    assert ran.release.frame("reserves")["not_valued"].sum() == 0


def test_the_completed_survivors_are_the_recomputed_ones(ran):
    completed = ran.release.frame("life_tables")
    both = completed.join(thesis("survivors_completed"), on=["sex", "year", "age"])
    assert len(both) == len(completed) == 320
    np.testing.assert_allclose(both["lx"], both["recomputed"], atol=0.01)


@pytest.mark.parametrize("sex", "MF")
def test_the_static_table_is_the_mean_of_three_years(static, sex):
    survivors = thesis("survivors_completed").filter(pl.col("year").is_between(1997, 1999), sex=sex)
    rates = []
    for year in survivors.partition_by("year"):
        lx = np.polyval(np.polyfit(year["age"], year["recomputed"], 2), np.arange(60, 81))
        rates.append(1 - lx[1:] / lx[:-1])
    # Each year weighs as its survivors do, which is nearly but not quite alike.
    np.testing.assert_allclose(
        static.table(sex).rates(range(60, 80)), np.mean(rates, axis=0), rtol=0.01
    )


def test_men_have_the_drift_of_the_thesis(ran):
    """A drift rests on the first and last years. The thesis exchanged women's last two."""
    rates = ran.release.projection("M").rates(np.arange(60, 80)[:, None], [2009, 2010])
    drift = thesis("statistics").filter(sex="M", statistic="drift")["recomputed"].item()
    # The betas add up to 1, so the log hazards move by the drift in all.
    assert np.diff(np.log(-np.log1p(-rates))).sum() == pytest.approx(drift, abs=0.02)


@pytest.mark.parametrize(("sex", "mu110"), [("M", 1.0), ("F", 0.8)])
def test_the_projection_is_closed_by_coale_kisker(ran, sex, mu110):
    assert ran.release.projection(sex).rates(110, 2058) == pytest.approx(1 - np.exp(-mu110))


@pytest.mark.parametrize("sex", "MF")
def test_the_price_of_an_annuity_is_that_of_a_plain_loop_on_each_table(ran, static, sex):
    prices = ran.release.frame("premiums").filter(sex=sex, age=60, interest=0.03)
    tables = {"experience": ran.release.projection(sex), "reference": static.table(sex)}
    for basis, table in tables.items():
        value, alive = 0.0, 1.0
        for years in range(52):
            value += alive / 1.03**years
            alive *= 1 - table.rates(60 + years, 2009 + years)
        assert prices.filter(basis=basis)["single"].item() == pytest.approx(value)


def test_a_warning_that_holds_for_both_sexes_is_said_once(ran):
    summary = ran.printed.rpartition("algeria, 2008")[2]
    assert summary.count("28.1% of the cells") == summary.count("- 28.1% of the cells") == 1
    assert "- F: The expansion by polynomial misses" in summary
