"""A product is its declaration: one that qxflow does not ship works wherever the others do."""

import ast
import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.core.errors import InputError
from qxflow.flows.pipeline import Pipeline
from qxflow.valuation.payments import Schedule
from qxflow.valuation.products.declaration import COMMON_TERMS, Product
from qxflow.valuation.products.registry import PRODUCTS
from qxflow.valuation.settings import Terms
from support.data import ROOT
from support.plain_valuation import survival, time_of
from support.releases import without_charts
from support.studies import STUDY, write_study
from support.valuation import DATE, makeham, simulated_contracts

TABLE = makeham()


def income_after_death(contracts, fractional):
    """An annuity certain to the end of the term, less the same on the holder's life."""
    entry, end, amount = contracts.entry, contracts.end, contracts.amount
    schedule = replace(Schedule.of_annuities(contracts, fractional), kind="death", start=entry)
    yield from schedule.between(entry, end, amount, vested_at=np.zeros(len(entry)))
    yield from schedule.between(entry, end, -amount)


@pytest.fixture
def family_income(monkeypatch):
    product = Product(pays={"death": income_after_death}, needs=("term", "entry_date"))
    monkeypatch.setitem(PRODUCTS, "family_income", product)


def plain_income(table, age, entry, term):
    alive = survival(table, age, 0)
    return sum((1 - alive(t)) / 1.02**t for k in range(term) if (t := entry + k) >= 0)


def plain_reserves(contracts, table):
    return np.array(
        [
            row["amount"]
            * plain_income(table, -time_of(row["birth_date"]), time_of(row["entry_date"]), 25)
            for row in contracts.iter_rows(named=True)
        ]
    )


def test_a_new_product_is_valued_and_shocked_beside_the_others(family_income):
    contracts = simulated_contracts(30, ages=(30, 70), product=pl.lit("FIB"))
    annuities = contracts.with_columns(product=pl.lit("annuity"))
    products = {"FIB": {"product": "family_income", "term": 25}}
    valued = qxflow.value_contracts(
        pl.concat([contracts, annuities]), TABLE, 0.02, DATE, products=products
    )
    expected = plain_reserves(contracts, TABLE)
    assert valued.contracts["reserve"][:30].to_numpy() == pytest.approx(expected, rel=1e-9)
    increase = (plain_reserves(contracts, TABLE.scaled(1.15)) - expected).sum()
    shocks = valued.frames["reserve_shocks"].filter(shock="mortality")
    assert shocks["policies", "increase"].row(0) == (30, pytest.approx(increase))


def test_a_new_product_is_priced(family_income):
    premiums = qxflow.premium(TABLE, 40, 0.02, "family_income", term=20)
    single, alive = plain_income(TABLE, 40, 0, 20), survival(TABLE, 40, 0)
    assert premiums.single == pytest.approx(single)
    assert premiums.level == pytest.approx(single / sum(alive(k) / 1.02**k for k in range(20)))


def test_a_new_product_needs_and_refuses_the_terms_that_it_declares(family_income):
    with pytest.raises(InputError, match="has no `reversion`"):
        qxflow.premium(TABLE, 40, 0.02, "family_income", term=20, reversion=0.6)
    contracts = simulated_contracts(3, term=pl.Series([25, None, 25]))
    contracts[2, "entry_date"] = None
    valued = qxflow.value_contracts(contracts, TABLE, 0.02, DATE, product="family_income")
    assert valued.contracts["not_valued"].to_list() == [None, "missing_term", "missing_date"]


def test_a_new_product_goes_through_a_study_with_risk(family_income, tmp_path):
    text = STUDY.replace('"term"', '"family_income"') + "amount = 1000\n[risk]\nsimulations = 400\n"
    with without_charts(), Pipeline(write_study(tmp_path, text)) as pipeline:
        valued, folder = pipeline.result("valued"), pipeline.release().published.folder
    reserve, costs = valued.headline.reserve, valued.risk.prudence.costs
    assert reserve > 0
    assert valued.risk.estimation.reserve == pytest.approx(reserve)
    assert costs.mean == pytest.approx(reserve, abs=4 * costs.sd / math.sqrt(400))
    assert "family_income over 10 years" in (folder / "report.html").read_text("utf-8")


def test_every_term_is_common_or_declared_by_a_product():
    declared = {term for product in PRODUCTS.values() for term in product.needs + product.takes}
    assert declared | set(COMMON_TERMS) == {*Terms.model_fields, "entry_date"}


def test_no_code_outside_the_products_compares_a_product_with_a_name():
    found = [
        f"{file.name}:{node.lineno}"
        for file in (ROOT / "src/qxflow").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Compare) and "product" in ast.unparse(node.left)
        if any(
            isinstance(part, ast.Constant) and part.value in PRODUCTS
            for other in node.comparators
            for part in ast.walk(other)
        )
    ]
    assert found == []
