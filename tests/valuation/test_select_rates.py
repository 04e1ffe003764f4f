"""Values on select tables: published figures, and lives whose birthday is no anniversary."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.conventions import qx_to_hazard
from support.data import case
from support.valuation import DATE, makeham, mixed_contracts, run_value, standard_select

STANDARD = standard_select()
FACTORS = [0.4, 0.6, 0.8]
NEW_YEAR = dt.date(2026, 1, 1)


def values(table, ages, rate, basis):
    life = {"issue_age": ages if basis == "select" else None}
    return {
        "annuity_due": qxflow.annuity(table, ages, rate, **life),
        "assurance": qxflow.insurance(table, ages, rate, **life),
        "assurance_second_moment": qxflow.insurance(table, ages, (1 + rate) ** 2 - 1, **life),
        "curtate_e": qxflow.life_expectancy(table, ages, **life),
        "annuity_due_20": qxflow.annuity(table, ages, rate, term=20, **life),
        "term_20": qxflow.premium(table, ages, rate, "term", term=20, **life).single,
        "pure_endowment_20": qxflow.premium(
            table, ages, rate, "pure_endowment", term=20, **life
        ).single,
    }


@pytest.mark.parametrize("basis", ["select", "ultimate"])
@pytest.mark.parametrize(
    ("table", "rate", "name"),
    [
        (STANDARD, 0.05, "standard_select/values_5pct"),
        ("SOA 2360", 0.04, "select_tables/am92_4pct_recomputed"),
    ],
)
def test_tables_of_values_to_their_eight_decimals(table, rate, name, basis):
    table = qxflow.reference(table) if isinstance(table, str) else table
    printed = case(f"life/{name}").filter(basis=pl.lit(basis))
    for column, found in values(table, printed["age"].to_numpy(), rate, basis).items():
        np.testing.assert_allclose(found, printed[column], rtol=0, atol=5.1e-9, err_msg=column)


def test_am92_as_others_print_it():
    table = qxflow.reference("SOA 2360")
    printed = case("life/select_tables/published").filter(pl.col("quantity") != "survivors")
    # The Society's file lacks the second year of [90], and the ultimate rates under 19.
    printed = printed.remove(age=90, basis="select").remove(age=17, basis="ultimate")
    for _, quantity, age, basis, value, _ in printed.rows():
        found = values(table, age, 0.04, basis)[quantity.removesuffix("_4pct")]
        assert round(found, 3 if quantity.startswith("annuity") else 5) == value
    found = qxflow.annuity(table, [40, 60], 0.04, issue_age=[40, 60])
    assert found.round(3).tolist() == [20.009, 14.167]


def test_a_life_selected_earlier_goes_on_from_its_policy_year():
    row = case("life/standard_select/table").filter(age=50).row(0, named=True)
    one_year = qxflow.insurance(STANDARD, [50, 51, 52], 0, term=1, issue_age=50)
    expected = [row["q_select_0"], row["q_select_1"], row["q_ultimate_age_plus_2"]]
    assert one_year == pytest.approx(expected, rel=1e-9)
    lived = qxflow.life_expectancy(STANDARD, 51, issue_age=50, term=1, complete=True)
    assert lived == pytest.approx(1 - row["q_select_1"] / 2)


@pytest.mark.parametrize("issue_age", [51, -1, np.nan, "50"])
def test_an_issue_age_that_the_life_has_not_reached_is_refused(issue_age):
    with pytest.raises(qxflow.InputError, match="issue age"):
        qxflow.annuity(STANDARD, 50, 0.05, issue_age=issue_age)


def term_cover(born, table, entry=NEW_YEAR, term=2, **columns):
    row = {"birth_date": born, "entry_date": entry, "amount": 1.0, **columns}
    return qxflow.value_contracts(pl.DataFrame([row]), table, 0, DATE, product="term", term=term)


@pytest.mark.parametrize(
    ("born", "stated", "issue_age"),
    [
        (dt.date(1975, 9, 14), None, 50),
        (dt.date(1975, 3, 2), None, 51),
        (dt.date(1975, 3, 2), 50, 50),
    ],
)
def test_a_grid_is_read_by_policy_year_whatever_the_birthday(born, stated, issue_age):
    rates = STANDARD.rates([issue_age, issue_age + 1], issue_age=issue_age)
    found = term_cover(born, STANDARD, issue_age=stated).headline.reserve
    assert found == pytest.approx(1 - np.prod(1 - rates), rel=1e-10)


def test_a_life_too_young_for_the_ultimate_rates_is_valued_beside_any_other():
    births = [dt.date(2009, 1, 1), dt.date(1975, 9, 14)]
    contracts = pl.DataFrame({"birth_date": births, "entry_date": NEW_YEAR, "amount": 1.0})
    valued = qxflow.value_contracts(contracts, "SOA 2360", 0.04, DATE, product="whole_life")
    assert round(valued.contracts["reserve"][0], 5) == 0.10108


def test_factors_apply_from_each_anniversary_to_the_hazard_of_the_exact_age():
    table = makeham()
    # Born on 1 April, so that the first quarter of each policy year is at the younger age.
    hazards = qx_to_hazard(table.rates(np.arange(50, 56)))
    by_year = (0.25 * hazards[:-1] + 0.75 * hazards[1:]) * [*FACTORS, 1, 1]
    found = term_cover(dt.date(1975, 4, 1), table.with_select_factors(FACTORS), term=5)
    assert found.headline.reserve == pytest.approx(-np.expm1(-by_year.sum()), rel=2e-4)


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force", "woolhouse"])
@pytest.mark.parametrize("table", [makeham(), makeham(improvement=0.02)])
def test_factors_of_one_change_nothing(table, fractional):
    contracts = mixed_contracts(300)
    plain, select = (
        qxflow.value_contracts(contracts, one, 0.02, DATE, fractional=fractional)
        for one in (table, table.with_select_factors([1] * 8))
    )
    np.testing.assert_allclose(select.contracts["reserve"], plain.contracts["reserve"], rtol=1e-9)


def test_a_contract_without_an_issue_date_has_ultimate_rates_and_is_counted():
    contracts = pl.DataFrame({"birth_date": [dt.date(1966, 1, 1)], "amount": 1.0})
    valued = qxflow.value_contracts(contracts, STANDARD, 0.05, DATE)
    assert valued.headline.reserve == pytest.approx(qxflow.annuity(STANDARD, 60, 0.05))
    assert "valued_on_ultimate_rates" in {finding.code for finding in valued.findings}


def test_a_table_by_last_birthday_is_converted_for_birth_dates():
    table = makeham().replace(age_basis="last")
    valued = term_cover(dt.date(1976, 1, 1), table, term=1)
    half_way = np.sqrt(np.prod(qx_to_hazard(table.rates([49, 50]))))
    assert valued.headline.reserve == pytest.approx(-np.expm1(-half_way))
    assert "age_basis_converted" in {finding.code for finding in valued.findings}


def test_the_mortality_shock_is_on_the_select_rates():
    shocks = term_cover(dt.date(1976, 1, 1), makeham().with_select_factors([0.5]), term=1)
    increase = shocks.frames["reserve_shocks"].filter(shock="mortality")["increase"].item()
    assert increase == pytest.approx(0.15 * shocks.headline.reserve, rel=1e-10)


def test_premium_grids_are_for_lives_just_selected(tmp_path):
    table = makeham().with_select_factors(FACTORS)
    valued = run_value(tmp_path, (), table, "SOA 2360", product="whole_life", interest=0.04)
    grid = valued.frames["premiums"].filter(interest=0.04, age=60)
    own = qxflow.insurance(table, 60, 0.04, issue_age=60)
    assert own < qxflow.insurance(table, 60, 0.04)
    assert grid["single"].to_list() == pytest.approx([own, 1 - 14.167 * 0.04 / 1.04], abs=2e-5)
