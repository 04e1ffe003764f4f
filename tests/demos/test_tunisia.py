"""Credit life: messy files give back the simulated lives, and the thesis's premiums."""

import numpy as np
import polars as pl
import pytest

from qxflow.demos import tunisia
from support.data import case
from support.demos import run_demo


@pytest.fixture(scope="module", autouse=True)
def smaller():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tunisia, "LIVES", 40_000)
        yield


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return run_demo("tunisia", tmp_path_factory.mktemp("tunisia"))


@pytest.fixture(scope="module")
def portfolio():
    return tunisia.portfolio()


def test_the_reader_sees_how_far_the_regulatory_table_is(ran):
    excess = ran.reserve("reference") / ran.reserve("experience") - 1
    ran.assert_asks_and_answers("TD 88-90 stands in for Tunisia's TD 99", f"{excess:+.1%}")
    # The thesis's TD 99 reserves are 3.7 to 5.6 times those on its curve.
    assert 3.7 < ran.reserve("reference") / ran.reserve("true curve") < 5.6
    assert "Equivalent rate" not in ran.printed
    assert "Alerts" not in ran.printed


def test_each_death_counts_once_across_loans_and_systems(ran, portfolio):
    deaths = portfolio.twin.claims.filter(pl.col("death_date") >= portfolio.settings.start)
    lives = deaths.join(portfolio.twin.policies, on="policy_id")["life_id"].n_unique()
    assert ran.release.frame("experience")["deaths"].sum() == lives
    assert (
        ran.outcomes("old_system")["superseded"]
        >= deaths.filter(pl.col("death_date").dt.year() == 2010).height
        > 0
    )


def test_the_planted_faults_are_found(ran, portfolio):
    planted = dict(portfolio.defects["defect"].value_counts().rows())
    outcomes = ran.outcomes("loans")
    assert outcomes["duplicate"] == planted["duplicate_policy"]
    assert outcomes["quarantined:exit_before_entry"] == planted["exit_before_entry"]


def test_late_deaths_make_up_the_unreported_ones(ran, portfolio):
    unreported = portfolio.truth.unreported_deaths
    late = ran.release.frame("experience")["late_deaths"].sum()
    assert abs(late - unreported) < 3 * np.sqrt(unreported)


def test_both_laws_are_fitted_both_ways(ran):
    fits = ran.release.frame("fits")
    assert sorted(fits["method"]) == ["gompertz", "gompertz", "weibull", "weibull"]
    assert fits["converged"].all()


def test_the_reserve_is_within_three_standard_errors(ran):
    assert abs(ran.reserve("experience") - ran.reserve("true curve")) < 3 * ran.standard_error
    valued = ran.release.frame("reserves").filter(basis=pl.lit("experience"))
    assert valued["not_valued"].item() < 0.001 * valued["policies"].item()


def test_the_true_curve_gives_the_premiums_of_the_thesis(ran):
    premiums = ran.release.frame("premiums").filter(basis="true curve", product_name="IN FINE")
    published = case("tunisia/single_premiums")
    both = premiums.join(published, on=["interest", "age"])
    assert len(both) == len(published)
    np.testing.assert_allclose(1000 * both["single"], both["correct"], rtol=1e-5)
