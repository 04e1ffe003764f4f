"""Figures from three theses, as recomputed in `tests/cases`, and from another package."""

import datetime as dt

import numpy as np
import polars as pl
import pyliferisk
import pytest

import qxflow
from qxflow.core.table import Table
from support.data import case
from support.valuation import DATE

TV = qxflow.reference("TV 88-90")


def tunisian_table():
    """The printed Gompertz law, whose printed rates are rounded."""
    ages = np.arange(31, 68)
    return Table(ages, -np.expm1(-np.exp(-11.53986 + 0.1005649 * ages)))


def moroccan_table(sex):
    """Each five-year probability of 2009-2010 spread at a constant hazard."""
    groups = case("morocco/abridged_tables").filter(period="2009-2010").sort("age")
    yearly = (
        1 - (1 - groups.filter(pl.col("age").is_between(40, 90))[f"nqx_{sex}"].to_numpy()) ** 0.2
    )
    return Table(range(40, 96), [*np.repeat(yearly, 5), 1])


def test_tunisian_single_premiums():
    for (rate,), rows in case("tunisia/single_premiums").group_by("interest"):
        terms = {"term": 5, "timing": "mid_year"}
        found = qxflow.premium(tunisian_table(), rows["age"], rate, "term", amount=1000, **terms)
        assert found.single == pytest.approx(rows["correct"].to_numpy(), rel=1e-8)
        cover = qxflow.insurance(tunisian_table(), rows["age"], rate, **terms)
        assert 1000 * cover == pytest.approx(found.single)


def test_tunisian_reserves_of_decreasing_cover():
    contracts = case("tunisia/reserves").with_columns(
        birth_date=pl.date(2026 - pl.col("age_at_issue") - pl.col("duration"), 1, 1),
        entry_date=pl.date(2026 - pl.col("duration"), 1, 1),
    )
    terms = {"product": "decreasing_term", "amount": 10_000, "term": 5, "timing": "mid_year"}
    found = qxflow.value_contracts(contracts, tunisian_table(), 0.04, DATE, **terms).contracts
    assert found["reserve"].to_list() == pytest.approx(found["correct"].to_list(), rel=1e-8)


def test_moroccan_annuities_on_the_french_table():
    for rate, age, printed, recomputed in case("morocco/annuities_tv").iter_rows():
        assert qxflow.annuity(TV, age, rate) == pytest.approx(recomputed, rel=1e-9)
        assert qxflow.annuity(TV, age, rate) == pytest.approx(printed, abs=0.005)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_moroccan_annuities_on_the_national_table(sex):
    table = moroccan_table(sex)
    for (rate,), rows in case("morocco/annuities_national").filter(sex=sex).group_by("interest"):
        found = qxflow.annuity(table, rows["age"], rate)
        assert found == pytest.approx(rows["correct_constant_force"].to_numpy(), rel=1e-8)
        extra_cost = qxflow.annuity(TV, rows["age"], rate) / found - 1
        assert extra_cost == pytest.approx(rows["extra_cost_correct"].to_numpy(), abs=1e-8)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_moroccan_equivalent_rates_negative_ones_too(sex):
    table = moroccan_table(sex)
    for row in case("morocco/equivalent_rates").filter(sex=sex).iter_rows(named=True):
        life = pl.DataFrame({"birth_date": [dt.date(2026 - row["age"], 1, 1)], "amount": 1})
        gap = qxflow.value_contracts(life, table, row["interest"], DATE, reference=TV).headline.gap
        assert gap.equivalent_rate == pytest.approx(row["equivalent_rate_correct"], abs=1e-9)
        assert gap.spread == pytest.approx(row["interest"] - gap.equivalent_rate)


def test_french_generational_values():
    for (name,), rows in case("france/generational_values").group_by("table"):
        table, ages, years = qxflow.reference(name), rows["age"].to_numpy(), rows["year"]
        expectancy = qxflow.life_expectancy(table, ages, year=years)
        assert expectancy == pytest.approx(rows["life_expectancy_printed"].to_numpy(), abs=0.0051)
        waiting = np.maximum(60 - ages, 0)
        annuity = qxflow.annuity(table, ages, 0.02, year=years, due=False, deferred=waiting)
        assert annuity == pytest.approx(rows["annuity_correct"].to_numpy(), abs=1e-6)


@pytest.mark.parametrize("age", [25, 60, 90])
def test_against_pyliferisk(age):
    peer = pyliferisk.Actuarial(lx=case("morocco/tv_88_90")["lx"].cast(float).to_list(), i=0.03)
    columns = qxflow.commutation(TV, 0.03).row(age, named=True)
    monthly = {"frequency": 12, "fractional": "woolhouse"}
    pairs = [
        (qxflow.life_expectancy(TV, age, complete=True), pyliferisk.ex(peer, age)),
        (qxflow.annuity(TV, age, 0.03), pyliferisk.aax(peer, age)),
        (qxflow.annuity(TV, age, 0.03, due=False, term=10), pyliferisk.axn(peer, age, 10)),
        (qxflow.annuity(TV, age, 0.03, deferred=7), pyliferisk.taax(peer, age, 7)),
        (qxflow.annuity(TV, age, 0.03, **monthly), pyliferisk.aax(peer, age, 12)),
        (qxflow.annuity(TV, age, 0.03, due=False, **monthly), pyliferisk.ax(peer, age, 12)),
        (qxflow.annuity(TV, age, 0.03, term=10, **monthly), pyliferisk.aaxn(peer, age, 10, 12)),
        (qxflow.insurance(TV, age, 0.03), pyliferisk.Ax(peer, age)),
        (qxflow.insurance(TV, age, 0.03, term=10), pyliferisk.Axn(peer, age, 10)),
        (qxflow.insurance(TV, age, 0.03, deferred=5), pyliferisk.tAx(peer, age, 5)),
        (qxflow.premium(TV, age, 0.03, "endowment", term=9).single, pyliferisk.AExn(peer, age, 9)),
        (qxflow.premium(TV, age, 0.03, "pure_endowment", term=9)[0], pyliferisk.nEx(peer, age, 9)),
        (columns["Cx"], pyliferisk.Mx(peer, age) - pyliferisk.Mx(peer, age + 1)),
        *(
            (columns[name], getattr(pyliferisk, name)(peer, age))
            for name in ("Dx", "Nx", "Sx", "Mx", "Rx")
        ),
    ]
    ours, theirs = zip(*pairs, strict=True)
    assert ours == pytest.approx(theirs, rel=1e-10)
