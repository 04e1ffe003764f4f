"""Interest, settings and arguments: what is understood, and what is refused with a remedy."""

import datetime as dt
import tomllib

import polars as pl
import pytest

from qxflow import (
    Interest,
    annuity,
    commutation,
    insurance,
    life_expectancy,
    premium,
    reference,
    value_contracts,
)
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.study.loading import parse_study
from qxflow.valuation.clock import years_after
from qxflow.valuation.inlining import inlined, interest_of
from support.valuation import DATE, makeham, simulated_contracts

TABLE, SURFACE = makeham(first_age=20), makeham(improvement=0.02)
OPEN = Table(range(60, 70), [0.01] * 10)


def settings(folder, text):
    study = {"name": "test", "period": 2025, "counts": {"path": "counts.csv"}}
    return inlined(parse_study(study | {"valuation": tomllib.loads(text)}, folder).valuation)


def test_a_curve_gives_its_spot_rates_and_then_its_last_forward_rate(tmp_path):
    (tmp_path / "curve.csv").write_text("Term;Rate\n10;2,5 %\n0,5;-0,2 %\n2;1 %\n")
    interest = interest_of(settings(tmp_path, 'interest = { curve = "curve.csv" }').interest)
    at_2, at_10 = 1.01**-2, 1.025**-10
    expected = [1, 0.998**-0.5, at_2, (at_2 * at_10) ** 0.5, at_10, at_10**2 / at_2]
    assert interest.discount([0, 0.5, 2, 6, 10, 18]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "interest",
    [
        "0.015",
        "[{ rate = 0.015, years = 3 }, { rate = 0.015 }]",
        "{ curve = [{ term = 1, rate = 0.015 }, { term = 30, rate = 0.015 }] }",
        "{ bond_yield = 0 }",
    ],
)
def test_every_way_to_give_interest(tmp_path, interest):
    valuation = settings(tmp_path, f"interest = {interest}")
    assert type(valuation).model_validate(valuation.model_dump(mode="json")) == valuation
    assert annuity(TABLE, 60, interest_of(valuation.interest)) == pytest.approx(
        annuity(TABLE, 60, 0.015)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("interest = 2", r"`valuation.interest`: .*Did you mean 0.02\?"),
        ("interest = [{ rate = 2.58, years = 8 }, { rate = 0.02 }]", "Did you mean 0.0258"),
        ("interest = [{ rate = 0.03 }, { rate = 0.02 }]", "Every step needs its `years`"),
        ("interest = { curve = [{ term = 1, rate = 3 }] }", "Did you mean 0.03"),
        ("interest = { curve = [{ term = 2030, rate = 0.03 }] }", "terms in years"),
        ("interest = { curve = [{ term = 1 }] }", "no column 'rate'"),
        ("interest = { curve = 'absent.csv' }", "No file matches"),
        ("interest = true", "valid number"),
        ("product = 'annuity'", "`valuation.interest` is missing"),
        ("interest = 0\nproduct = 'anuity'", "Did you mean 'annuity'"),
        ("interest = 0\nindexation = 1.5", "Did you mean 0.015"),
        ("interest = 0\nproduct = 'points'", "need their scheme"),
        ("interest = 0\nscheme = { service_value = 1, normal_age = 65 }", "No product uses"),
    ],
)
def test_settings_that_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        settings(tmp_path, text)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: annuity(TABLE, 60, 2), "Did you mean 0.02"),
        (lambda: annuity(TABLE, [60, 10], 0), "no rate at age 10"),
        (lambda: annuity(TABLE, 111, 0), "no rate at age 111"),
        (lambda: annuity(SURFACE, 60, 0), "Give the `year`"),
        (lambda: annuity(SURFACE, 60, 0, year=1990), "aged 60 in 1990"),
        (lambda: annuity(SURFACE, 60, 0, year=pl.Series([2025, None])), "year is blank"),
        (lambda: annuity("TGF 05", 60, 0), "qxflow.reference"),
        (lambda: annuity(TABLE, 60, [0.01, 0.02]), "not a single number"),
        (lambda: annuity(OPEN, 60, 0), "Close the table"),
        (lambda: annuity(OPEN, 60, 0, deferred=30, term=1), "Close the table"),
        (lambda: annuity(TABLE, 60, 0, frequency=0), "payments a year"),
        (lambda: annuity(TABLE, 60, 0, term=-1), "term is not a number of years"),
        (lambda: annuity(TABLE, 60, 0, reversion=0.6), "spouse's age"),
        (lambda: annuity(TABLE, 60, 0, fractional="wolhouse"), "Did you mean 'woolhouse'"),
        (lambda: insurance(TABLE, 60, 0, timing="midyear"), "Did you mean 'mid_year'"),
        (lambda: premium(TABLE, 60, 0, "term"), "no term"),
        (lambda: premium(TABLE, 60, 0, "term", trem=5), "Did you mean 'term'"),
        (lambda: commutation(SURFACE, 0), "each generation"),
        (lambda: Interest.stepped([0.01, 0.02], []), "steps of interest"),
        (lambda: value_contracts(pl.DataFrame({"age": [1]}), TABLE, 0, DATE), "'birth_date'"),
        (lambda: value_contracts(pl.DataFrame({"birth_date": ["x"]}), TABLE, 0, DATE), "dates"),
    ],
)
def test_arguments_that_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_unclosed_table_serves_to_its_very_end():
    assert insurance(OPEN, 60, 0, term=10) == pytest.approx(1 - 0.99**10)


def test_ages_and_years_may_be_series():
    cells = pl.DataFrame({"age": [60, 70], "year": [2025, 2030]})
    each = [life_expectancy(SURFACE, age, year=year) for age, year in cells.rows()]
    for frame in (cells, cells.to_pandas()):
        assert life_expectancy(SURFACE, frame["age"], year=frame["year"]) == pytest.approx(each)


def test_the_last_years_rates_stay():
    with pytest.warns(UserWarning, match="ends in 2150"):
        beyond = annuity(SURFACE, 60, 0.02, year=2300)
    assert beyond == pytest.approx(annuity(SURFACE.period(2150), 60, 0.02))


def test_a_pandas_frame_keeps_its_order():
    contracts, tables = simulated_contracts(20), {"M": TABLE, "F": SURFACE}
    found = value_contracts(contracts.to_pandas(), tables, 0.02, DATE).contracts["reserve"]
    apart = [value_contracts(contracts[n], tables, 0.02, DATE).headline.reserve for n in (0, 7, 19)]
    assert found.gather([0, 7, 19]).to_list() == pytest.approx(apart)


def test_the_clock_stays_near_a_count_of_days():
    days = pl.date_range(dt.date(2019, 1, 1), dt.date(2033, 1, 1), eager=True)
    for day in (DATE, dt.date(2025, 6, 30), dt.date(2024, 2, 28)):
        counted = (days - day).dt.total_days().to_numpy() - 1
        times = years_after(day, days)
        assert abs(times * 365.25 - counted).max() < 4
        assert ((times < 0) == (counted < 0)).all()


def test_contracts_that_are_not_in_force_are_counted_and_not_valued():
    past, future = DATE, DATE + dt.timedelta(days=1)
    rows = {
        "alive": {"life_id": ""},
        "lapses later": {"exit_date": future, "exit_reason": "lapse"},
        "dies later": {"exit_date": future, "exit_reason": "death"},
        "lapsed": {"exit_date": past},
        "not begun": {"entry_date": future + dt.timedelta(days=1)},
        "dead": {"death_date": past, "life_id": "twice"},
        "of a dead life": {"life_id": "twice"},
        "marked dead": {"exit_reason": "Décès", "life_id": "", "policy_id": "7"},
        "of a dead policy": {"policy_id": "7"},
        "lapsed, with no date": {"exit_reason": "lapse"},
    }
    contracts = pl.DataFrame([{"birth_date": dt.date(1950, 1, 1), **row} for row in rows.values()])
    valued = value_contracts(contracts, "TV 88-90", 0.02, DATE, amount=1)
    assert valued.contracts["not_valued"].to_list() == [None] * 3 + ["not_in_force"] * 7
    alone = value_contracts(contracts.head(1), reference("TV 88-90"), 0.02, DATE, amount=1)
    assert valued.headline.reserve == pytest.approx(3 * alone.headline.reserve)
    assert str(valued.findings[0]).endswith("are in no figure: 7.")
    with pytest.raises(InputError, match="No contract is in force"):
        value_contracts(contracts.tail(1), TABLE, 0.02, DATE, amount=1)


def test_a_term_that_its_product_would_ignore_is_refused(tmp_path):
    with pytest.raises(InputError, match="'term' has no `deferred`"):
        premium(TABLE, 60, 0.02, "term", term=10, deferred=5)
    with pytest.raises(InputError, match="'whole_life' has no `term`"):
        settings(tmp_path, 'interest = 0\nproducts.W = { product = "whole_life", term = 20 }')


@pytest.mark.parametrize(("matures", "warned"), [(2035, True), (2070, False)])
def test_whole_life_cover_that_matures_early_is_warned_of(matures, warned):
    contract = {"birth_date": [dt.date(1970, 1, 1)], "maturity_date": [dt.date(matures, 1, 1)]}
    valued = value_contracts(contract, TABLE, 0.02, DATE, product="whole_life", amount=1)
    assert ("whole_life_cut_short" in [finding.code for finding in valued.findings]) is warned


def test_an_interest_or_a_date_of_another_type_is_refused():
    with pytest.raises(InputError, match="not a single number"):
        annuity(TABLE, 60, {"bond_yield": 0.03})
    with pytest.raises(InputError, match="not a single number"):
        commutation(TABLE, Interest.stepped([0.03, 0.02], [8]))
    with pytest.raises(InputError, match="not a date"):
        value_contracts({"birth_date": [dt.date(1970, 1, 1)]}, TABLE, 0.02, "2025-12-31")


def test_a_holder_without_a_reversion_needs_no_spouse():
    blank = float("nan")
    both = annuity(TABLE, [65, 66], 0.02, reversion=[0, 0.6], spouse_age=[blank, 60])
    married = annuity(TABLE, 66, 0.02, reversion=0.6, spouse_age=60)
    assert both == pytest.approx([annuity(TABLE, 65, 0.02), married])
    with pytest.raises(InputError, match="no rate at age nan"):
        annuity(TABLE, [65, 66], 0.02, reversion=[0, 0.6], spouse_age=[60, blank])
    with pytest.raises(InputError, match="not a table"):
        annuity(TABLE, 65, 0.02, reversion=0.6, spouse_age=60, spouse_table="TGF 05")


def couples(men, women, share=None, **terms):
    contracts = simulated_contracts(20, reversion=share).with_columns(
        pl.col("sex").replace(["M", "F"], [men, women])
    )
    tables = {men: "TGH 05", women: "TGF 05"}
    return value_contracts(contracts, tables, 0.02, DATE, **terms).contracts["reserve"].to_list()


def test_a_spouse_gets_the_table_of_the_other_sex_however_it_is_written():
    married = {"reversion": 0.6, "spouse_age_gap": 2}
    expected = couples("M", "F", **married)
    assert None not in expected
    assert couples("male", "female", **married) == couples("H", "F", **married) == expected
    single = couples("M", "F")
    assert couples("1", "2", float("nan")) == couples("1", "2", 0, **married) == single
    with pytest.raises(InputError, match="which sex is which"):
        couples("1", "2", **married)
    with pytest.raises(InputError, match="the same sex"):
        couples("M", "male")
