"""Every product, on any terms, is worth what a plain loop over its payments gives."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qxflow.valuation.interest import Interest
from qxflow.valuation.value_contracts import value_contracts
from qxflow.valuation.values import life_expectancy
from support import plain_valuation as plain
from support.valuation import DATE, makeham, simulated_contracts

TABLES = [makeham(), makeham(improvement=0.015)]
SPOUSES = makeham(0.6, 0.01, last_age=115)
INTERESTS = [
    (0.03, lambda t: 1.03**-t),
    (-0.005, lambda t: 0.995**-t),
    (Interest.stepped([0.04, 0.01], [8]), lambda t: 1.04 ** -min(t, 8) * 1.01 ** -max(t - 8, 0)),
]
FREQUENCY = st.sampled_from([1, 1, 2, 4, 12])


def reserves(*arguments, **terms):
    return value_contracts(*arguments, **terms).contracts


def dates(first, last):
    """Often on the first of a month, where payments meet the valuation date and birthdays."""
    any_day = st.dates(dt.date(first, 1, 1), dt.date(last, 12, 31))
    return (
        any_day
        | any_day.map(lambda d: d.replace(day=1))
        | any_day.map(lambda d: dt.date(d.year, 1, 1))
    )


def contracts(product, required=None, **optional):
    always = {"product": st.just(product), "amount": st.just(1000.0), **(required or {})}
    lives = {"birth_date": dates(1916, 1995), "entry_date": dates(2016, 2025)}
    premiums = {
        "premium": st.just(30.0),
        "premium_frequency": FREQUENCY,
        "premium_term": st.integers(1, 20),
    }
    return st.fixed_dictionaries(always | lives, optional=premiums | optional)


TERM = {"term": st.integers(11, 30) | st.just(12.3)}
COVER = {"frequency": FREQUENCY, "timing": st.just("mid_year")}
MATURITY = {"maturity_date": st.just(dt.date(2026, 3, 15)) | st.just(dt.date(2040, 7, 15))}
ANNUITY = {
    "frequency": FREQUENCY,
    "due": st.booleans(),
    "deferred": st.integers(0, 20),
    "guaranteed": st.integers(0, 15),
    "indexation": st.sampled_from([0.02, -0.01]),
    **TERM,
}
COUPLE = {"reversion": st.sampled_from([0.6, 1.0]), "spouse_birth_date": dates(1920, 1995)}
PRODUCTS = {
    "annuity": contracts("annuity", **ANNUITY),
    "reversion": contracts("annuity", COUPLE, reversion_age=st.just(55), **ANNUITY),
    "term": contracts("term", TERM, **COVER, **MATURITY),
    "decreasing_term": contracts("decreasing_term", TERM, **COVER, **MATURITY),
    "loan": contracts("loan", TERM | {"loan_rate": st.sampled_from([0.0, 0.05])}, **COVER),
    "whole_life": contracts("whole_life", **COVER),
    "pure_endowment": contracts("pure_endowment", TERM, **MATURITY),
    "endowment": contracts("endowment", TERM, **COVER, **MATURITY),
}


@pytest.mark.parametrize("product", PRODUCTS)
@settings(max_examples=15)
@given(
    data=st.data(),
    table=st.sampled_from(TABLES),
    interest=st.sampled_from(INTERESTS),
    fractional=st.sampled_from(["uniform_deaths", "constant_force"]),
)
def test_each_product(product, data, table, interest, fractional):
    contract = data.draw(PRODUCTS[product])
    (found,) = reserves(
        pl.DataFrame([contract | {"sex": "M"}]),
        {"M": table, "F": SPOUSES},
        interest[0],
        DATE,
        fractional=fractional,
        reversion_age=contract.get("reversion_age"),
    )["reserve"]
    expected = plain.reserve(contract, table, interest[1], fractional, SPOUSES)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-8)


BEST_ESTIMATES = st.fixed_dictionaries(
    {"lapse": st.sampled_from([[0.07], [0.2, 0.1, 0, 0.05], [0.1] * 9 + [1, 0.3]])},
    optional={
        "expenses": st.just(
            {"per_policy": 20, "of_premium": 0.05, "inflation": 0.03}
            | {"initial": 100, "initial_of_premium": 0.4}
        ),
        "surrender": st.sampled_from(
            [
                {"of_amount": [0, 0.1, 0.3], "of_premiums": [0.5, 0.6, 0.7, 0.8, 0.9]},
                {"of_value": [0.9, 1], "growth": 0.02},
            ]
        ),
    },
)
FACTORS = [0.3, 0.5, 0.9, 1.2, 0.8, 0.9]
SELECT = [table.with_select_factors(FACTORS) for table in TABLES]
GRID = TABLES[0].with_select_rates(
    range(96), [[0.6 * q, 0.8 * q, 0.9 * q, 1.1 * q] for q in TABLES[0].qx[:96]]
)


@pytest.mark.parametrize("product", PRODUCTS)
@settings(max_examples=12)
@given(data=st.data(), table=st.sampled_from([TABLES[1], *SELECT, GRID]), keys=BEST_ESTIMATES)
def test_each_product_with_lapses_expenses_and_select_rates(product, data, table, keys):
    contract = data.draw(PRODUCTS[product]) | {"surrender_value": 250.0}
    contract["entry_date"] = data.draw(dates(2016, 2025) | st.just(dt.date(2026, 1, 1)))
    if product in ("term", "decreasing_term", "loan"):
        keys = {key: value for key, value in keys.items() if key != "surrender"}
    if product == "reversion":
        contract.pop("deferred", None)
    valued = value_contracts(
        pl.DataFrame([contract | {"sex": "M"}]),
        {"M": table, "F": SPOUSES},
        INTERESTS[2][0],
        DATE,
        reversion_age=contract.get("reversion_age"),
        **keys,
    )
    expected = plain.parts(contract | keys, table, INTERESTS[2][1], spouse_table=SPOUSES)
    assert valued.headline.reserve == pytest.approx(sum(expected.values()), rel=1e-9, abs=1e-7)
    found = valued.frames["best_estimate"].with_columns(-pl.col("premiums")).filter(sex="M")
    assert found.select(*expected).row(0, named=True) == pytest.approx(expected, abs=1e-6)
    assert valued.run_off["reserve"][0] == pytest.approx(valued.headline.reserve, abs=1e-6)


@pytest.mark.parametrize("lives", ["first_death", "last_survivor"])
def test_a_best_estimate_on_two_select_lives(lives):
    births = [dt.date(1961, 3, 9), dt.date(1968, 10, 20)]
    terms = {"product": "endowment", "term": 15, "lives": lives, "lapse": [0.1, 0.04]}
    terms |= {"surrender": {"of_premiums": [0.8]}, "expenses": {"per_policy": 5}}
    row = {"entry_date": dt.date(2024, 6, 2), "amount": 1000.0, "premium": 60.0, "policy_id": "A"}
    frame = pl.DataFrame([row | {"birth_date": born} for born in births])
    contract = row | terms | {"birth_date": births[0], "second_birth_date": births[1]}
    found = value_contracts(frame, GRID, 0.03, DATE, **terms).headline.reserve
    assert found == pytest.approx(plain.reserve(contract, GRID, INTERESTS[0][1]), rel=1e-9)


@pytest.mark.parametrize("table", [*SELECT, GRID])
def test_select_contracts_that_lapse_and_are_many_enough_to_be_pooled(table):
    days = pl.lit(pl.Series([dt.date(2023, 2, 11), dt.date(2025, 9, 1)]))
    frame = simulated_contracts(20_000, ages=(60, 63), premium=30.0)
    frame = frame.with_columns(entry_date=days.gather(pl.int_range(pl.len()) % 2))
    terms = {"product": "endowment", "term": 12, "lapse": [0.2, 0.1, 0.05, 0.02]}
    terms |= {"surrender": {"of_amount": [0, 0.1, 0.2]}, "expenses": {"per_policy": 9}}
    sample = reserves(frame, table, 0.03, DATE, **terms).sample(10, seed=1)
    expected = [plain.reserve(row | terms, table, INTERESTS[0][1]) for row in sample.to_dicts()]
    assert sample["reserve"].to_list() == pytest.approx(expected, rel=1e-9)


@settings(max_examples=3)
@given(st.tuples(*PRODUCTS.values(), *PRODUCTS.values()))
def test_products_mixed_in_one_portfolio(mixed):
    mixed = [{k: v for k, v in each.items() if k != "reversion_age"} for each in mixed]
    frame = pl.DataFrame(mixed, infer_schema_length=None)
    found = reserves(frame, TABLES[1], 0.03, DATE)["reserve"]
    expected = [plain.reserve(each, TABLES[1], INTERESTS[0][1]) for each in mixed]
    assert found.to_list() == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize(
    "terms", [{}, {"frequency": 4, "indexation": 0.01}, {"product": "whole_life"}]
)
def test_contracts_many_enough_to_be_pooled(terms):
    frame = simulated_contracts(20_000, ages=(60, 63))
    sample = reserves(frame, TABLES[1], 0.03, DATE, **terms).sample(20, seed=1)
    rows = [{"product": "annuity", **row, **terms} for row in sample.iter_rows(named=True)]
    expected = [plain.reserve(row, TABLES[1], INTERESTS[0][1]) for row in rows]
    assert sample["reserve"].to_list() == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force"])
@pytest.mark.parametrize("age", [0, 64.25, 110.5])
def test_life_expectancies(age, fractional):
    alive = plain.survival(TABLES[1], age, dt.date(2030 - int(age), 1, 1), fractional)
    curtate = sum(alive(k) for k in range(1, 120))
    complete = sum(alive(t) for t in np.arange(0.0025, 111 - age, 0.005)) * 0.005
    options = {"year": 2030, "fractional": fractional}
    assert life_expectancy(TABLES[1], age, **options) == pytest.approx(curtate, rel=1e-12)
    found = life_expectancy(TABLES[1], age, complete=True, **options)
    assert found == pytest.approx(complete, rel=1e-7)


@pytest.mark.parametrize("first", ["2020-01-31", "2020-02-29", "2025-12-31", "2030-06-30"])
@pytest.mark.parametrize("frequency", [1, 4, 12])
@pytest.mark.parametrize("due", [True, False])
def test_a_first_payment_on_a_months_last_day(first, frequency, due):
    contract = {
        "product": "annuity",
        "amount": 1000.0,
        "birth_date": dt.date(1955, 1, 1),
        "entry_date": dt.date(2018, 1, 1),
        "first_payment_date": dt.date.fromisoformat(first),
        "spouse_birth_date": dt.date(1960, 5, 1),
        "frequency": frequency,
        "due": due,
        "indexation": 0.03,
        "guaranteed": 10,
        "term": 25,
        "reversion": 0.6,
    }
    (found,) = reserves(pl.DataFrame([contract]), TABLES[1], 0.03, DATE)["reserve"]
    assert found == pytest.approx(plain.reserve(contract, TABLES[1], INTERESTS[0][1]), rel=1e-9)


def test_a_pension_paid_at_each_months_end_rises_in_january():
    contract = {"birth_date": [dt.date(1955, 1, 1)], "first_payment_date": [dt.date(2020, 1, 31)]}
    terms = {"amount": 12, "frequency": 12, "due": False, "indexation": 0.03}
    alive = plain.survival(TABLES[0], 71, dt.date(1955, 1, 1))
    # December's instalment has been paid, and January's is the first of a new year.
    expected = sum(1.03 ** (1 + k // 12) * alive((k + 1) / 12 - 1 / 372) for k in range(600))
    assert reserves(contract, TABLES[0], 0, DATE, **terms)["reserve"][0] == pytest.approx(expected)


def test_a_member_paid_at_the_quarters_end_retires_on_the_birthday():
    member = {"birth_date": [dt.date(1976, 1, 1)], "first_payment_date": [dt.date(2041, 3, 31)]}
    by_age = [{"age": 64, "coefficient": 0.5}, {"age": 65, "coefficient": 1.0}]
    scheme = {"service_value": 1, "normal_age": 65, "retirement_coefficients": by_age}
    terms = {"product": "points", "scheme": scheme, "frequency": 4, "due": False}
    alive = plain.survival(TABLES[0], 50, dt.date(1976, 1, 1))
    expected = sum(alive(15 + k / 4 - 1 / 372) for k in range(1, 240))
    found = reserves(member | {"points": [4]}, TABLES[0], 0, DATE, **terms)
    assert found["reserve"][0] == pytest.approx(expected)
