"""Weights and simulated lifetimes give what the contracts give, one by one."""

import numpy as np
import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.valuation.bases import tables_of
from qxflow.valuation.interest import Interest
from qxflow.valuation.lifetimes import times_of_death, values_given_deaths
from qxflow.valuation.revaluing import books, revalue
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.weights import Revaluation
from support.valuation import (
    DATE,
    MEN,
    WOMEN,
    makeham,
    mixed_contracts,
    simulated_contracts,
    write_contracts,
)

TABLES = {MEN: makeham(), WOMEN: makeham(0.6, 0.015, last_age=115)}
COUPLES = {"reversion": 0.6, "spouse_age_gap": 3, "guaranteed": 25, "deferred": 10}


def drawn(table, factors):
    return np.array([table.scaled(factor).qx for factor in factors])


def one_by_one(paths, valuation, men, women):
    tables = {MEN: TABLES[MEN].scaled(men), WOMEN: TABLES[WOMEN].scaled(women)}
    return revalue(paths, tables, valuation, DATE, Spouses())["reserve"].sum()


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force", "woolhouse"])
def test_weights_revalue_a_mixed_portfolio(tmp_path, fractional):
    paths = write_contracts(mixed_contracts(300), tmp_path, partitions=2)
    valuation = Valuation(
        interest=[{"rate": 0.03, "years": 5}, {"rate": 0.01}], fractional=fractional
    )
    factors = [1, 0.7, 1.3]
    revaluation = Revaluation.of(paths, TABLES, valuation, DATE, Spouses())
    found = revaluation.reserves({s: drawn(table, factors) for s, table in TABLES.items()})
    expected = [one_by_one(paths, valuation, factor, factor) for factor in factors]
    assert sum(found.values()) == pytest.approx(expected, rel=1e-8)


def test_weights_of_contracts_many_enough_to_be_pooled(tmp_path):
    paths = write_contracts(simulated_contracts(20_000, ages=(80, 82)), tmp_path)
    valuation = Valuation(interest=0.02, frequency=2)
    found = Revaluation.of(paths, TABLES, valuation, DATE, Spouses()).reserves(
        {MEN: drawn(TABLES[MEN], [2])}
    )
    assert sum(found.values()) == pytest.approx(one_by_one(paths, valuation, 2, 1), rel=1e-9)


def test_weights_of_pooled_contracts_on_a_projection(tmp_path):
    women = simulated_contracts(5000, ages=(80, 82), sex=pl.lit("F"), entry_date=DATE)
    paths, valuation = write_contracts(women, tmp_path), Valuation(interest=0.02)
    revaluation = Revaluation.of(paths, TABLES, valuation, DATE, Spouses())
    found = revaluation.reserves({WOMEN: drawn(TABLES[WOMEN], [2])})
    assert found[WOMEN] == pytest.approx(one_by_one(paths, valuation, 1, 2), rel=1e-9)


def test_reversions_lose_only_the_product_of_two_changes(tmp_path):
    paths = write_contracts(simulated_contracts(300), tmp_path)
    valuation = Valuation(interest=0.02, **COUPLES)
    revaluation = Revaluation.of(paths, TABLES, valuation, DATE, Spouses())
    alone = revaluation.reserves({MEN: drawn(TABLES[MEN], [0.8])})
    assert sum(alone.values()) == pytest.approx(one_by_one(paths, valuation, 0.8, 1), rel=1e-8)
    both = revaluation.reserves({s: drawn(table, [0.95]) for s, table in TABLES.items()})
    assert sum(both.values()) == pytest.approx(one_by_one(paths, valuation, 0.95, 0.95), rel=1e-4)


def test_draws_of_another_shape_are_refused(tmp_path):
    paths = write_contracts(simulated_contracts(10), tmp_path)
    revaluation = Revaluation.of(paths, TABLES, Valuation(interest=0.02), DATE, Spouses())
    with pytest.raises(InputError, match="shape"):
        revaluation.reserves({MEN: np.zeros((3, 40))})


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force"])
def test_simulated_lifetimes_cost_the_reserve_on_average(tmp_path, fractional):
    contracts = mixed_contracts(40).with_columns(sex=pl.lit("M"))
    valuation = Valuation(interest=0.02, fractional=fractional, reversion=0.6, spouse_age_gap=3)
    ((_, book),) = books(write_contracts(contracts, tmp_path), TABLES, valuation, DATE, Spouses())
    portfolio, tables, interest = (
        book.portfolio,
        tables_of(MEN, TABLES, Spouses()),
        Interest.of(0.02),
    )
    survival = 1 - np.random.default_rng(1).random((20_000, len(portfolio.lives.age)))
    values = values_given_deaths(portfolio, interest, times_of_death(portfolio, tables, survival))
    errors = values.std(axis=0) / np.sqrt(len(values))
    assert (
        abs(values.mean(axis=0) - portfolio.values(tables, interest)) <= 4 * errors + 1e-6
    ).all()


def test_value_given_the_time_of_death(tmp_path):
    entered = pl.date(2020, 7, 1)
    contracts = simulated_contracts(2, entry_date=entered, sex=pl.lit("M"), amount=pl.lit(100))
    contracts = contracts.with_columns(product=pl.Series(["annuity", "whole_life"]))
    paths = write_contracts(contracts, tmp_path)
    ((_, book),) = books(paths, TABLES, Valuation(interest=0.1), DATE, Spouses())
    values = values_given_deaths(book.portfolio, Interest.of(0.1), np.full((1, 2), 1.7))
    assert values[0] == pytest.approx([100 / 1.1**0.5 + 100 / 1.1**1.5, 100 / 1.1**2.5])


SELECT = {
    MEN: makeham(improvement=0.02).with_select_factors([0.4, 0.6, 0.8, 0.9, 1.1]),
    WOMEN: makeham(0.7).with_select_factors([0.5, 0.8]),
}
LAPSING = {
    "lapse": [0.2, 0.1, 0.05],
    "surrender": {"of_amount": [0, 0.1, 0.4], "of_premiums": 0.5},
    "expenses": {"per_policy": 20, "of_premium": 0.05, "inflation": 0.03},
}


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force"])
def test_weights_revalue_select_contracts_that_lapse(tmp_path, fractional):
    paths = write_contracts(mixed_contracts(400), tmp_path, 2)
    valuation = Valuation(interest=0.02, fractional=fractional, **LAPSING)
    moved = {segment: table.scaled(1.2) for segment, table in SELECT.items()}
    weights = Revaluation.of(paths, SELECT, valuation, DATE, Spouses())
    found = weights.reserves({segment: table.qx[None] for segment, table in moved.items()})
    for sex, _, reserve in revalue(paths, moved, valuation, DATE, Spouses()).rows():
        assert found[sex].item() == pytest.approx(reserve, rel=1e-8)


def test_simulated_lapses_and_select_lifetimes_cost_the_reserve_on_average(tmp_path):
    paths = write_contracts(mixed_contracts(40).with_columns(sex=pl.lit("M")), tmp_path)
    ((_, book),) = books(paths, SELECT, Valuation(interest=0.02, **LAPSING), DATE, Spouses())
    portfolio, tables, interest = book.portfolio, [SELECT[MEN]], Interest.of(0.02)
    alive, staying = 1 - np.random.default_rng(1).random((2, 20_000, len(portfolio)))
    deaths = times_of_death(portfolio, tables, alive)
    lapses = portfolio.persistency.lapse_times(staying)
    values = values_given_deaths(portfolio, interest, deaths, lapses)
    errors = values.std(axis=0) / np.sqrt(len(values))
    assert (abs(values.mean(axis=0) - portfolio.values(tables, interest)) <= 4 * errors).all()
    on_average = values_given_deaths(portfolio, interest, deaths)
    assert values.var(axis=0).sum() > on_average.var(axis=0).sum()
