"""The national tables against the thesis's figures, and the portfolio against its truth."""

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.demos import morocco
from support.data import case
from support.demos import run_demo

SEXES = {"male": "M", "female": "F"}


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(morocco, "LIVES", 60_000)
        return run_demo("morocco", tmp_path_factory.mktemp("morocco"))


@pytest.fixture(scope="module")
def national(ran):
    return qxflow.open_release(ran.folder / "releases/morocco-national/2011/v1")


def test_the_reader_sees_the_cost_of_annuities_and_the_prudent_table(ran, national):
    reserves = national.frame("reserves").group_by("basis").agg(pl.sum("reserve"))
    answers = (f"{reserve:,.0f}" for reserve in reserves["reserve"])
    ran.assert_asks_and_answers(
        *answers, "Equivalent rate", study="national.toml", release=national
    )
    factor = ran.release.frame("prudent_factors").filter(measure="var", level=0.995)["factor"]
    ran.assert_asks_and_answers(f"{factor.item():.1%}")


def test_annuities_on_the_national_table_are_the_corrected_ones_of_the_thesis(national):
    published = case("morocco/annuities_national").with_columns(pl.col("sex").replace(SEXES))
    grid = national.frame("premiums").filter(basis="experience")
    both = grid.join(published, on=["sex", "interest", "age"])
    assert len(both) == len(grid) == 70
    # That refit has the same law and criterion, and a table that ends at 95.
    np.testing.assert_allclose(both["single"], both["heligman_pollard_refit"], rtol=0.005)


def test_annuities_on_the_regulatory_table_are_the_printed_ones(national):
    grid = national.frame("premiums").filter(basis="reference", sex="M")
    both = grid.join(case("morocco/annuities_tv"), on=["interest", "age"])
    assert len(both) == 35
    np.testing.assert_allclose(both["single"], both["printed"], atol=0.005)


def test_equivalent_rates_are_near_the_corrected_ones_of_the_thesis(national):
    published = case("morocco/equivalent_rates").with_columns(pl.col("sex").replace(SEXES))
    grid = national.frame("premiums").filter(basis="reference")
    both = grid.join(published, on=["sex", "interest", "age"])
    assert len(both) == 56
    # Those spread each band at a constant force, whose annuities are up to 3% under the law's.
    np.testing.assert_allclose(both["equivalent_rate"], both["equivalent_rate_correct"], atol=0.006)


@pytest.mark.parametrize(("sex", "infant"), [("M", 0.03272), ("F", 0.02741)])
def test_the_national_table_keeps_its_own_infant_mortality(national, sex, infant):
    assert national.table(sex).rates(0) == pytest.approx(infant, rel=0.05)


def test_four_estimators_and_six_smoothings_are_side_by_side(ran):
    assert ran.release.frame("crude_by_estimator")["estimator"].n_unique() == 4
    assert ran.release.frame("fits").filter("converged")["method"].n_unique() == 6


def test_the_level_and_the_reserve_are_within_three_standard_errors(ran):
    cox = pl.col("label").str.starts_with("cox") & pl.col("label").str.contains("TD")
    theta = ran.release.frame("fit_parameters").filter(cox, parameter="theta")["value"].item()
    deaths = ran.release.frame("experience")["deaths"].sum()
    assert theta == pytest.approx(0.154, rel=3 / np.sqrt(deaths))
    assert abs(ran.reserve("experience") - ran.reserve("true curve")) < 3 * ran.standard_error


def test_the_prudent_tables_load_death_cover_more_at_each_level(ran):
    factors = ran.release.frame("prudent_factors").sort("target")
    assert factors["factor"].is_sorted()
    assert 1 < factors["factor"].min() < factors["factor"].max() < 1.4
