"""Simulated costs against the binomial law, and the factors that cover them."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from qxflow.core.segments import Segment
from qxflow.risk.prudent_factor import tail_value_at_risk, value_at_risk
from qxflow.valuation.value_contracts import value_contracts
from support.risk import aged, fitted, risk_of
from support.valuation import DATE

FIT = fitted(sampled=False)
Q_70 = float(FIT.table().rates(70))


def one_year_cover(contracts, **keys):
    keys = {"product": "term", "term": 1, "levels": 0.95, "simulations": 5000} | keys
    return risk_of(contracts, FIT, 0, **keys).prudence


@pytest.mark.parametrize("lives", [100, 35_000])
def test_the_cost_of_equal_covers_is_binomial(lives):
    prudence = one_year_cover(aged(*[70] * lives))
    deaths, law = prudence.costs.draws / 1000, binom(lives, Q_70)
    assert deaths.mean() == pytest.approx(law.mean(), abs=0.05 * law.std())
    assert deaths.std() == pytest.approx(law.std(), rel=0.04)
    var, tvar = prudence.covers
    assert var.target / 1000 == pytest.approx(law.ppf(0.95), abs=0.1 * law.std())
    assert tvar.target > var.target
    for cover in prudence.covers:
        assert cover.factor == pytest.approx(cover.target / 1000 / law.mean())


def test_a_large_life_among_small_ones_keeps_its_tail():
    prudence = one_year_cover(aged(*[70] * 401, amount=[1.0] * 400 + [1e6]))
    assert (prudence.costs.draws > 1e6).mean() == pytest.approx(Q_70, rel=0.25)


def test_the_contracts_of_one_life_end_together():
    costs = one_year_cover(aged(70, 70, life_id=["A", "A"])).costs.draws
    assert set(costs.round()) == {0, 2000}


@pytest.mark.parametrize("terms", [{}, {"reversion": 0.6, "spouse_age_gap": 0}])
def test_annuities_need_lower_rates_whose_reserve_is_the_target(terms):
    contracts = aged(*range(65, 85), sex=["M", "F"] * 10)
    prudence = risk_of(contracts, FIT, levels=0.99, simulations=2000, **terms).prudence
    assert prudence.costs.mean == pytest.approx(prudence.costs.reserve, abs=0.1 * prudence.costs.sd)
    for cover in prudence.covers:
        table = prudence.table(cover)[Segment()]
        assert cover.factor < 1
        assert table.closed
        valued = value_contracts(contracts, table, 0.02, DATE, **terms)
        assert valued.headline.reserve == pytest.approx(cover.target, rel=1e-6)
    rates = prudence.frames()["prudent_table"].filter(pl.col("measure") == "tvar")
    assert rates["qx"].to_list() == table.qx.tolist()


def test_a_level_already_covered_keeps_the_table():
    var, tvar = one_year_cover(aged(70), levels=0.9).covers
    assert (var.target, var.factor) == (0, 1)
    assert tvar.factor == pytest.approx(10, rel=0.25)


def test_no_factor_covers_a_hedged_portfolio():
    """One life is paid on death and the other on survival: no table expects both payments."""
    contracts = aged(80, 80, product=["term", "pure_endowment"])
    with pytest.warns(UserWarning, match="No prudent table covers the value at risk at 99.0%"):
        risk = risk_of(contracts, FIT, 0, term=1, levels=0.99)
    assert risk.frames()["prudent_factors"]["factor"].to_list() == [None, None]
    assert "prudent_table" not in risk.frames()


@given(st.lists(st.integers(-5, 5), min_size=20, max_size=20), st.integers(10, 19))
def test_tail_value_at_risk_is_the_mean_of_the_worst_scenarios(costs, kept):
    costs, level = np.sort(costs).astype(float), kept / 20
    assert tail_value_at_risk(costs, level) == pytest.approx(costs[kept:].mean(), abs=1e-9)
    assert (costs <= value_at_risk(costs, level)).mean() >= level
