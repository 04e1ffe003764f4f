"""Policies on two lives, against a loop on the probability that their status lasts."""

import datetime as dt
import warnings

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.errors import InputError
from qxflow.valuation.bases import tables_of
from qxflow.valuation.interest import Interest
from qxflow.valuation.lifetimes import times_of_death, values_given_deaths
from qxflow.valuation.listed_records import listed_records
from qxflow.valuation.revaluing import books, revalue
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.weights import Revaluation
from support import plain_valuation as plain
from support.valuation import DATE, MEN, WOMEN, makeham, mixed_contracts, write_contracts

TABLES = {MEN: makeham(1.3), WOMEN: makeham(0.7)}
BY_SEX = {segment.values[0]: table for segment, table in TABLES.items()}
LIVES = ["first_death", "last_survivor"]


def couples(size):
    """Each contract with its second life beside it, and the same as two rows."""
    number = pl.int_range(pl.len())
    contracts = mixed_contracts(size).with_columns(
        policy_id=pl.format("P{}", number),
        second_birth_date=pl.col("birth_date") + pl.duration(days=number * 97 % 3000 - 1500),
        second_sex=pl.when(number % 5 < 3).then(pl.lit("F")).otherwise(pl.lit("M")),
        product=pl.when(number == 5).then(pl.lit("pure_endowment")).otherwise("product"),
    )
    first = contracts.with_columns(life_id=pl.format("A{}", number))
    second = contracts.with_columns(
        life_id=pl.format("B{}", number), birth_date="second_birth_date", sex="second_sex"
    )
    return contracts, pl.concat([first, second]).drop("second_birth_date", "second_sex")


def by_loop(contracts, lives, tables=BY_SEX, fractional="uniform_deaths"):
    rows = ({k: v for k, v in row.items() if v is not None} for row in contracts.to_dicts())
    return np.array(
        [
            plain.reserve(
                row | {"lives": lives},
                tables[row["sex"]],
                lambda t: 1.02**-t,
                fractional,
                tables[row["second_sex"]],
            )
            for row in rows
        ]
    )


def by_policy(valued):
    totals = valued.contracts.group_by("policy_id", maintain_order=True).agg(pl.sum("reserve"))
    return totals["reserve"].to_numpy()


@pytest.mark.parametrize("fractional", ["uniform_deaths", "constant_force"])
@pytest.mark.parametrize("lives", LIVES)
def test_every_product_is_valued_once_with_each_life_on_its_own_table(lives, fractional):
    contracts, rows = couples(28)
    valued = qxflow.value_contracts(rows, BY_SEX, 0.02, DATE, lives=lives, fractional=fractional)
    assert by_policy(valued) == pytest.approx(by_loop(contracts, lives, fractional=fractional))
    assert (valued.headline.valued, valued.headline.not_valued) == (28, 0)
    assert valued.contracts["not_valued"].drop_nulls().to_list() == ["second_life"] * 28
    assert valued.run_off["present_value"].sum() == pytest.approx(valued.headline.reserve)
    assert valued.run_off["in_force"][0] == pytest.approx(28)


@pytest.mark.parametrize("lives", LIVES)
def test_shocks_move_both_lives(lives):
    contracts, rows = couples(14)
    valued = qxflow.value_contracts(rows, BY_SEX, 0.02, DATE, lives=lives)
    shocks = dict(valued.frames["reserve_shocks"].group_by("shock").agg(pl.sum("increase")).rows())
    central = by_loop(contracts, lives)
    for shock, factor in (("mortality", 1.15), ("longevity", 0.8)):
        shocked = by_loop(contracts, lives, {s: t.scaled(factor) for s, t in BY_SEX.items()})
        assert shocks[shock] == pytest.approx(np.maximum(shocked - central, 0).sum())


def two_rows(**columns):
    return pl.DataFrame(
        {
            "policy_id": "P",
            "life_id": ["a", "b"],
            "sex": ["M", "F"],
            "birth_date": [dt.date(1956, 1, 1), dt.date(1960, 1, 1)],
            "entry_date": dt.date(2020, 1, 1),
            "amount": 1000.0,
            "product": "whole_life",
        }
        | columns
    )


def reserve_of(rows, **terms):
    return qxflow.value_contracts(rows, BY_SEX, 0.02, DATE, **terms).headline.reserve


def test_a_catastrophe_strikes_both_lives():
    rows = two_rows(product="term", term=7)
    valued = qxflow.value_contracts(rows, BY_SEX, 0.02, DATE, lives="first_death")
    p, other = 1 - BY_SEX["M"].rates(70), 1 - BY_SEX["F"].rates(66)
    extra = p * other - (p - 0.0015) * (other - 0.0015)
    [increase] = valued.frames["reserve_shocks"].filter(shock="catastrophe")["increase"]
    assert increase == pytest.approx(1000 * extra / 1.02)


def test_after_a_death_only_a_last_survivor_cover_goes_on():
    rows = two_rows(death_date=[dt.date(2024, 5, 1), None])
    assert reserve_of(rows, lives="last_survivor") == pytest.approx(reserve_of(rows[1]))
    with pytest.raises(InputError, match="No contract is in force"):
        reserve_of(rows, lives="first_death")


def test_a_widows_own_row_is_not_ended_by_the_death_that_began_it():
    days = [dt.date(2020, 1, 1), dt.date(2024, 5, 1)]
    rows = two_rows(product="annuity", entry_date=days, death_date=[days[1], None])
    assert reserve_of(rows, lives="first_death") == pytest.approx(reserve_of(rows[1]))


def test_rows_alike_need_the_study_to_say_what_they_are():
    each = reserve_of(two_rows()[0]) + reserve_of(two_rows()[1])
    last = reserve_of(two_rows(), lives="last_survivor")
    with pytest.raises(InputError, match=f"reserve by {1 - last / each:.1%}"):
        reserve_of(two_rows())
    assert reserve_of(two_rows(), lives="each_life") == pytest.approx(each)


@pytest.mark.parametrize(
    "columns", [{"amount": [1e3, 2e3]}, {"product": ["annuity", "whole_life"]}]
)
def test_rows_that_differ_are_contracts_of_their_own(columns):
    rows = two_rows(**columns)
    assert reserve_of(rows) == pytest.approx(reserve_of(rows[0]) + reserve_of(rows[1]))


def test_the_second_row_may_leave_the_terms_blank():
    rows = two_rows(amount=[None, 1000.0], product=["whole_life", None])
    expected = reserve_of(two_rows(), lives="first_death")
    assert reserve_of(rows, lives="first_death") == pytest.approx(expected)


def test_a_group_policy_is_not_joint():
    rows = pl.concat([two_rows(), two_rows(life_id=["c", "d"])])
    expected = 2 * reserve_of(two_rows(), lives="each_life")
    assert reserve_of(rows, lives="first_death") == pytest.approx(expected)


def test_a_guarantee_outlasts_the_first_death_once():
    rows = two_rows(product="annuity", death_date=[dt.date(2024, 5, 1), None])
    expected = 1000 * sum(1.02**-t for t in range(4))
    assert reserve_of(rows, lives="first_death", guaranteed=10) == pytest.approx(expected)


@pytest.mark.parametrize("lives", LIVES)
def test_simulations_follow_both_lives(tmp_path, lives):
    contracts, rows = couples(14)
    paths = write_contracts(listed_records(rows, DATE), tmp_path)
    valuation, interest = Valuation(interest=0.02, lives=lives), Interest.of(0.02)
    central = by_loop(contracts, lives).sum()
    assert revalue(paths, TABLES, valuation, DATE, Spouses())["reserve"].sum() == pytest.approx(
        central
    )

    heavier = TABLES[WOMEN].scaled(1.02)
    drawn = Revaluation.of(paths, TABLES, valuation, DATE, Spouses()).reserves(
        {WOMEN: heavier.qx[None]}
    )
    moved = by_loop(contracts, lives, BY_SEX | {"F": heavier}).sum()
    assert sum(drawn.values())[0] - central == pytest.approx(moved - central, rel=0.02)

    rng, costs = np.random.default_rng(1), 0
    for segment, book in books(paths, TABLES, valuation, DATE, Spouses()):
        portfolio = book.portfolio
        survival = 1 - rng.random((20_000, 2 * len(portfolio)))
        deaths = times_of_death(
            portfolio, tables_of(segment, TABLES, Spouses(), portfolio.partners), survival
        )
        costs += values_given_deaths(portfolio, interest, deaths).sum(axis=1)
    assert abs(costs.mean() - central) < 4 * costs.std() / np.sqrt(len(costs))


def test_risk_is_that_of_the_joint_contracts():
    ages = np.arange(40, 100)
    counts = pl.DataFrame({"age": ages, "exposure": 1e4, "deaths": 1e4 * makeham().rates(ages)})
    fit = qxflow.fit(qxflow.Experience.from_frame(counts))
    _, rows = couples(14)
    with pytest.raises(InputError, match="two lives"):
        qxflow.reserve_risk(rows, fit, 0.02, DATE)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        risk = qxflow.reserve_risk(rows, {"M": fit, "F": fit}, 0.02, DATE, lives="last_survivor")
    assert risk.policies == 14
    assert "not_valued" not in {warning.message.code for warning in warned}
