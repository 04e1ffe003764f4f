"""A projection's rates hold from 1 January to 31 December, and a generation's by birthday."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.valuation import units
from qxflow.valuation.bases import reach_of
from qxflow.valuation.book import Book
from qxflow.valuation.lifetimes import times_of_death
from qxflow.valuation.settings import Valuation
from support import plain_valuation as plain
from support import releases
from support.studies import edit
from support.valuation import DATE, makeham, mixed_contracts, run_value, simulated_contracts

BIRTHS = [dt.date(1958, 1, 1), dt.date(1958, 7, 1), dt.date(1958, 12, 15), dt.date(1960, 2, 29)]
AGES, YEARS = np.arange(40, 111), np.arange(2026, 2111)


def reserves(table, births=BIRTHS, date=DATE, interest=0.02, **terms):
    contracts = pl.DataFrame({"birth_date": births}).with_columns(
        entry_date=date + dt.timedelta(1), amount=1.0
    )
    valued = qxflow.value_contracts(contracts, table, interest, date, **terms)
    return valued.contracts["reserve"].to_list()


def deadly(year):
    """Nobody dies but in that year, in which a fifth of the lives do."""
    return qxflow.Table(AGES, np.outer(np.ones(len(AGES)), 0.2 * (year == YEARS)), years=YEARS)


def test_annuities_are_those_of_the_continuous_law_whatever_the_birthday():
    def hazard(age, time):
        return 3e-5 * 1.1**age * np.exp(-0.025 * (time - 2020))

    def annuity(born):
        now, slope = hazard((DATE - born).days / 365.25, 2026), math.log(1.1) - 0.025
        return sum(1.02**-t * math.exp(-now * math.expm1(slope * t) / slope) for t in range(30))

    table = qxflow.Table(AGES, -np.expm1(-hazard(AGES[:, None] + 0.5, YEARS + 0.5)), years=YEARS)
    assert reserves(table, term=30) == pytest.approx(list(map(annuity, BIRTHS)), rel=5e-4)


@pytest.mark.parametrize("year", [2026, 2029])
def test_a_year_s_deaths_all_fall_within_it(year):
    def dead_by(last):
        return reserves(deadly(year), interest=0, product="term", term=last - 2025)

    assert dead_by(year) == pytest.approx([0.2] * 4)
    assert dead_by(year + 1) == pytest.approx([0.2] * 4)
    if year > 2026:
        assert dead_by(year - 1) == pytest.approx([0] * 4)


def test_a_valuation_within_the_year_meets_the_rest_of_its_deaths():
    births, date = [dt.date(1958, 1, 1), dt.date(1958, 4, 1)], dt.date(2026, 12, 31)
    assert reserves(deadly(2026), births, date, product="term", term=2) == pytest.approx([0, 0])
    half = reserves(deadly(2029), BIRTHS, dt.date(2028, 6, 30), 0, product="term", term=1)
    assert half == pytest.approx([0.1] * 4)


@pytest.mark.parametrize("name", ["TGH 05", "TGF 05"])
def test_a_table_by_generation_goes_by_year_of_birth(name):
    table = qxflow.reference(name)
    own = [reserves(table.cohort(born.year), [born])[0] for born in BIRTHS]
    assert reserves(table) == pytest.approx(own, rel=1e-12)
    assert table.scaled(0.8).by_generation


def test_a_file_says_which_kind_it_is(tmp_path):
    cells = makeham(improvement=0.02, first_age=100).to_frame()
    cells.select("age", "year", "qx").write_csv(tmp_path / "years.csv")
    cells.select("age", "qx", cohort="year").write_csv(tmp_path / "births.csv")
    assert qxflow.read_table(tmp_path / "years.csv").by_calendar_year
    assert qxflow.read_table(tmp_path / "births.csv").by_generation


def test_pooled_contracts_and_their_shocks_equal_a_plain_loop(tmp_path, monkeypatch):
    monkeypatch.setattr(units, "_FEW", 10)
    table = makeham(improvement=0.02)
    contracts = simulated_contracts(200, ages=(70, 73), entry_date=dt.date(2020, 3, 1))
    valued = run_value(tmp_path, contracts, table)

    def total(table):
        rows = contracts.with_columns(product=pl.lit("annuity")).to_dicts()
        return sum(plain.reserve(row, table, lambda t: 1.02**-t) for row in rows)

    assert valued.headline.reserve == pytest.approx(total(table), rel=1e-11)
    increase = valued.frames["reserve_shocks"].filter(shock=pl.lit("longevity"))["increase"]
    assert increase.item() == pytest.approx(total(table.scaled(0.8)) - total(table), rel=1e-10)


@pytest.mark.parametrize(
    ("fractional", "error"), [("uniform_deaths", 1e-9), ("constant_force", 1e-3)]
)
def test_simulated_lifetimes_follow_the_same_rule(fractional, error):
    table, contracts = makeham(improvement=0.02), mixed_contracts(20)
    valuation = Valuation(interest=0.02, fractional=fractional)
    book = Book.of(contracts, valuation, DATE, [table], reach_of([table]))
    chances = np.linspace(0.01, 1, 50)[:, None].repeat(len(book.portfolio), axis=1)
    deaths = times_of_death(book.portfolio, [table], chances)
    for born, times in zip(contracts["birth_date"].filter(book.valued), deaths.T, strict=True):
        alive = plain.survival(table, -plain.time_of(born), born, fractional)
        assert list(map(alive, times)) == pytest.approx(chances[:, 0], abs=error)


def test_a_projection_read_back_from_a_release_gives_its_reserve(tmp_path):
    counts, annuitants = releases.counts(range(2010, 2025)), [("M", 70, 1000.0)]
    study = releases.write_study(tmp_path, counts, annuitants=annuitants, more=releases.PROJECTED)
    edit(tmp_path / "contracts.csv", "1955-01-01", "1954-10-01")
    release = qxflow.open_release(releases.publish(study).folder)
    table, contracts = (
        release.projection("M"),
        pl.read_csv(tmp_path / "contracts.csv", try_parse_dates=True),
    )
    again = qxflow.value_contracts(contracts, table, 0.02, dt.date(2024, 12, 31)).headline.reserve
    assert table.by_calendar_year
    assert release.frame("reserves").filter(basis="experience")["reserve"].sum() == pytest.approx(
        again
    )
