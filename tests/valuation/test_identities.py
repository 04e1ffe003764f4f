"""What actuarial mathematics says must hold, on any table, at any age and interest."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qxflow import Interest, annuity, insurance, life_expectancy, premium, value_contracts
from qxflow.core.table import Table
from support.valuation import DATE, makeham, mixed_contracts

TABLE = makeham()
tables = st.lists(st.floats(0, 0.9), min_size=40, max_size=40).map(
    lambda qx: Table(range(50, 91), [*qx, 1])
)
ages = st.integers(50, 90) | st.floats(50, 90.99)
rates = st.floats(-0.03, 0.15)
frequencies = st.sampled_from([1, 2, 4, 12])
assumptions = st.sampled_from(["uniform_deaths", "constant_force"])


@given(tables, ages, rates, frequencies, assumptions)
def test_insurance_is_one_less_discounted_annuity(table, age, rate, frequency, fractional):
    options = {"frequency": frequency, "fractional": fractional}
    discount = frequency * (1 - (1 + rate) ** (-1 / frequency))
    expected = 1 - discount * annuity(table, age, rate, **options)
    assert insurance(table, age, rate, **options) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force", "woolhouse"])
@pytest.mark.parametrize("frequency", [1, 2, 3, 4, 6, 12, 52])
def test_whole_life_cover_without_interest_is_worth_one(frequency, fractional):
    every_age = np.add.outer(np.arange(111), [0, 0.37, 0.999])
    options = {"frequency": frequency, "fractional": fractional, "year": 2025}
    values = insurance(makeham(improvement=0.01), every_age, 0, **options)
    assert values.shape == every_age.shape
    assert values == pytest.approx(1, abs=1e-11)


@settings(max_examples=25)
@given(tables, ages, rates, frequencies, st.integers(0, 45), st.booleans(), assumptions)
def test_deferred_and_temporary_make_whole_life(
    table, age, rate, frequency, years, due, fractional
):
    options = {"frequency": frequency, "fractional": fractional}
    for value, own in ((annuity, options | {"due": due}), (insurance, options)):
        parts = value(table, age, rate, term=years, **own)
        parts += value(table, age, rate, deferred=years, **own)
        assert parts == pytest.approx(value(table, age, rate, **own), rel=1e-10, abs=1e-12)


@settings(max_examples=15)
@given(tables, st.integers(50, 75), rates, st.integers(2, 14))
def test_the_reserve_follows_its_recursion(table, age, rate, term):
    """(V + P)(1 + i) = q b + p V', from no reserve at entry to the amount at maturity."""
    level = premium(table, age, rate, "endowment", term=term).level
    elapsed = pl.Series(range(term + 1))
    contracts = pl.select(
        birth_date=pl.date(2026 - age - elapsed, 1, 1), entry_date=pl.date(2026 - elapsed, 1, 1)
    ).with_columns(amount=1, premium=level)
    valued = value_contracts(contracts, table, rate, DATE, product="endowment", term=term)
    reserve, qx = valued.contracts["reserve"].to_numpy(), table.rates(age + np.arange(term))
    assert (reserve[0], reserve[-1]) == pytest.approx((0, 1), abs=1e-10)
    expected = qx + (1 - qx) * reserve[1:]
    assert (reserve[:-1] + level) * (1 + rate) == pytest.approx(expected, abs=1e-10)


@settings(max_examples=4)
@given(st.integers(0, 1000), rates, rates, st.sampled_from(["constant_force", "woolhouse"]))
def test_the_run_off_discounted_is_the_reserve(seed, early, late, fractional):
    interest = Interest.stepped([early, late], [6.5])
    contracts = mixed_contracts(14, seed)
    valued = value_contracts(contracts, TABLE, interest, DATE, fractional=fractional)
    reserve = valued.headline.reserve
    assert valued.run_off["present_value"].sum() == pytest.approx(reserve, rel=1e-10)
    assert valued.run_off["reserve"][0] == pytest.approx(reserve, rel=1e-10)
    undiscounted = value_contracts(contracts, TABLE, 0, DATE, fractional=fractional).headline
    paid = valued.run_off["benefits"].sum() - valued.run_off["premiums"].sum()
    assert paid == pytest.approx(undiscounted.reserve, rel=1e-10)


def test_the_run_off_of_one_annuity():
    life = pl.DataFrame({"birth_date": [dt.date(1956, 1, 1)], "amount": 100})
    run_off = value_contracts(life, TABLE, 0.03, DATE).run_off
    alive = np.cumprod([1, *(1 - TABLE.qx[70:-1])])
    assert run_off["year"].to_list() == list(range(2026, 2067))
    assert run_off["in_force"].to_numpy() == pytest.approx(alive)
    assert run_off["benefits"].to_numpy() == pytest.approx(100 * alive)
    held = 100 * alive * annuity(TABLE, np.arange(70, 111), 0.03)
    assert run_off["reserve"].to_numpy() == pytest.approx(held)


def test_weekly_payments_fall_between_steps_of_the_run_off():
    life = pl.DataFrame({"birth_date": [dt.date(1940, 3, 9)], "amount": 100})
    valued = value_contracts(life, TABLE, 0.03, DATE, frequency=52)
    assert valued.run_off["reserve"][0] == pytest.approx(valued.headline.reserve, rel=1e-9)


@given(st.integers(40, 100), st.integers(40, 100), rates, st.floats(0, 1))
def test_a_reversionary_annuity(age, spouse_age, rate, share):
    """a(x) + r (a(y) - a(xy)), the joint life being a table of its own."""
    spouses, years = makeham(0.6), np.arange(71)
    joint = Table(
        years, 1 - (1 - TABLE.rates(age + years)) * (1 - spouses.rates(spouse_age + years))
    )
    extra = annuity(spouses, spouse_age, rate) - annuity(joint, 0, rate)
    found = annuity(TABLE, age, rate, reversion=share, spouse_age=spouse_age, spouse_table=spouses)
    assert found == pytest.approx(annuity(TABLE, age, rate) + share * extra)


def test_indexation_offsets_interest_and_a_guarantee_is_certain():
    indexed = annuity(TABLE, 65.3, 0.03, indexation=0.03)
    assert indexed == pytest.approx(1 + life_expectancy(TABLE, 65.3))
    certain = (1 - 1.03**-10) / (1 - 1 / 1.03)
    expected = certain + annuity(TABLE, 65, 0.03, deferred=10)
    assert annuity(TABLE, 65, 0.03, guaranteed=10) == pytest.approx(expected)


@pytest.mark.parametrize("terms", [{}, {"due": False, "indexation": 0.02, "guaranteed": 9}])
def test_woolhouse_is_near_uniform_deaths_in_a_year_already_begun(terms):
    contracts = mixed_contracts(50).select("birth_date", "entry_date", "amount")
    uniform, woolhouse = (
        value_contracts(contracts, TABLE, 0.02, DATE, frequency=12, fractional=name, **terms)
        for name in ("uniform_deaths", "woolhouse")
    )
    gaps = (woolhouse.contracts["reserve"] - uniform.contracts["reserve"]) / contracts["amount"]
    assert 1e-4 < gaps.abs().max() < 0.03


def test_woolhouse_with_an_instalment_in_arrears_due_now():
    life = pl.DataFrame({"birth_date": [dt.date(1956, 1, 1)], "entry_date": dt.date(2020, 1, 1)})
    terms = {"amount": 1, "frequency": 12, "due": False, "fractional": "woolhouse"}
    found = value_contracts(life, TABLE, 0.02, DATE, **terms).headline.reserve
    assert found == pytest.approx(annuity(TABLE, 70, 0.02) - 11 / 24)


def test_loaded_premiums():
    loadings = {"acquisition": 0.01, "administration": 0.002, "collection": 0.05}
    found = premium(
        TABLE, 40, 0.03, "term", term=20, premium_term=10, amount=500, loadings=loadings
    )
    single, paying = 500 * insurance(TABLE, 40, 0.03, term=20), annuity(TABLE, 40, 0.03, term=10)
    loaded = (single + 5 + annuity(TABLE, 40, 0.03, term=20)) / 0.95
    assert found == pytest.approx((single, single / paying, loaded, loaded / paying))
    assert np.isnan(premium(TABLE, 65, 0.03, "annuity").level)
    deferred = premium(TABLE, 45, 0.03, "annuity", start_age=65).level
    expected = annuity(TABLE, 45, 0.03, deferred=20) / annuity(TABLE, 45, 0.03, term=20)
    assert deferred == pytest.approx(expected)
