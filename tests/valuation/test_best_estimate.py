"""Lapses, surrender values and expenses: the textbook's reserve, the shocks, and bad input."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import qxflow
from support import plain_valuation as plain
from support.data import case
from support.valuation import DATE, makeham, mixed_contracts, run_value, standard_select

TABLE = makeham().with_select_factors([0.5, 0.7, 0.9])
BOOK = case("life/standard_select/term_reserve_with_lapses")
EXPENSES = {"per_policy": 20, "of_premium": 0.05, "inflation": 0.03}
KEYS = {"lapse": [0.7, 0.5, 0.1, 0.05], "expenses": EXPENSES}
ROW = {"birth_date": dt.date(1975, 5, 20), "entry_date": dt.date(2025, 8, 3), "amount": 10_000.0}


def valued(*rows, **keys):
    frame = pl.DataFrame([ROW | row for row in rows or [{}]], infer_schema_length=None)
    return qxflow.value_contracts(frame, TABLE, 0.03, DATE, **keys)


def codes(result):
    return {finding.code for finding in result.findings}


def textbook(policy_year, **keys):
    """The expense per policy is at the prices of the valuation date."""
    issued = 2027 - policy_year
    row = {"birth_date": dt.date(issued - 50, 1, 1), "entry_date": dt.date(issued, 1, 1)}
    contract = pl.DataFrame([row | {"amount": 100_000, "premium": 260}])
    expenses = EXPENSES | {"per_policy": 20 * 1.03 ** (policy_year - 1), "initial": 297}
    terms = {"product": "term", "term": 10, "expenses": expenses, **keys}
    return qxflow.value_contracts(contract, standard_select(), 0.05, DATE, **terms)


@pytest.mark.parametrize("row", BOOK.to_dicts(), ids=lambda row: str(row["policy_year"]))
def test_the_standard_select_model_in_each_policy_year(row):
    lapsing = textbook(row["policy_year"], lapse=BOOK["lapse"]).headline.reserve
    assert lapsing == pytest.approx(row["reserve_at_start"], abs=1e-7)
    staying = textbook(row["policy_year"]).headline.reserve
    assert staying == pytest.approx(row["reserve_without_lapses"], abs=1e-7)


def test_its_yearly_cash_flows():
    flows = textbook(1, lapse=BOOK["lapse"]).run_off
    in_force, claims = BOOK["in_force_at_start"], 100_000 * BOOK["q"] * BOOK["in_force_at_start"]
    expected = {
        "in_force": [*in_force, 0],
        "premiums": [*(in_force * BOOK["premium"]), 0],
        "expenses": [*(in_force * BOOK["expenses"]), 0],
        "benefits": [0, *claims],
        "surrenders": [0] * 11,
    }
    for column, amounts in expected.items():
        assert flows[column].to_list() == pytest.approx(amounts, rel=1e-8, abs=1e-8), column


def test_nothing_lapses_at_maturity_nor_in_payment():
    endowment = {"product": "endowment", "term": 1}
    for terms in (endowment, {"product": "annuity"}):
        lapsing = valued(lapse=0.5, **terms)
        assert lapsing.headline.reserve == pytest.approx(valued(**terms).headline.reserve)


def test_a_contract_that_outlasted_a_rate_of_one_goes_on():
    row = {"entry_date": dt.date(2020, 3, 1)}
    found = valued(row, product="whole_life", lapse=[1, 0]).headline.reserve
    assert found == pytest.approx(valued(row, product="whole_life").headline.reserve)


def test_woolhouse_keeps_each_premium_in_its_own_policy_year():
    terms = {"product": "term", "term": 10, "premium_frequency": 12, "lapse": 0.3}
    exact, rough = (
        valued({"premium": 50.0}, fractional=fractional, **terms).frames["best_estimate"]
        for fractional in ("uniform_deaths", "woolhouse")
    )
    assert rough["premiums"].item() == pytest.approx(exact["premiums"].item(), rel=2e-4)


def test_each_product_has_its_own_lapses_and_expenses():
    products = {
        "A": {"product": "term", "term": 10},
        "B": {"product": "term", "term": 10, "lapse": 0, "expenses": {}},
    }
    found = valued({"product": "A"}, {"product": "B"}, products=products, **KEYS)
    alone = [valued(product="term", term=10, **keys).headline.reserve for keys in (KEYS, {})]
    assert found.contracts["reserve"].to_list() == pytest.approx(alone)


CONTRACTS = [
    {"product": "term", "term": 20, "premium": 250.0},
    {"product": "term", "term": 20, "premium": 10.0},
    {"product": "endowment", "term": 15, "premium": 600.0, "entry_date": dt.date(2019, 2, 1)},
    {"product": "annuity", "amount": 100.0},
]
SURRENDER = {"of_premiums": [0, 0.5, 1.2]}


def plain_reserves(table=TABLE, **changed):
    rows = (ROW | row | KEYS | changed for row in CONTRACTS)
    rows = (row | {"surrender": SURRENDER} if row["product"] != "term" else row for row in rows)
    return np.array([plain.reserve(row, table, lambda t: 1.03**-t) for row in rows])


def test_each_shock_counts_the_contracts_that_it_raises():
    result, reserves = valued(*CONTRACTS, surrender=SURRENDER, **KEYS), plain_reserves()
    dearer = {"per_policy": 22, "of_premium": 0.055, "inflation": 0.04}
    # The endowment has paid seven premiums, and the annuity is in payment.
    on_leaving = np.array([0, 0, 1.2 * 7 * 600, reserves[3]])
    shocked = {
        "lapse_up": plain_reserves(lapse=[1, 0.75, 0.15, 0.075]),
        "lapse_down": plain_reserves(lapse=[0.5, 0.3, 0.05, 0.025]),
        "lapse_mass": 0.6 * reserves + 0.4 * on_leaving,
        "expense": plain_reserves(expenses=dearer),
    }
    found = result.frames["reserve_shocks"].rows_by_key("shock", unique=True)
    for shock, values in shocked.items():
        raised = (values - reserves)[values - reserves > 1e-6]
        assert 0 < len(raised) < len(CONTRACTS) or shock == "expense"
        assert found[shock] == (len(raised), pytest.approx(raised.sum())), shock


def test_a_catastrophe_allows_for_lapses():
    row = {"birth_date": dt.date(1976, 1, 1), "entry_date": dt.date(2026, 1, 1), "premium": 90.0}
    terms = {"product": "endowment", "term": 10, "surrender": SURRENDER, **KEYS}
    table = makeham()
    deadly = table.with_rates(table.qx + 0.0015 * (table.ages == 50))
    before, after = (
        qxflow.value_contracts(pl.DataFrame([ROW | row]), one, 0.03, DATE, **terms)
        for one in (table, deadly)
    )
    increase = before.frames["reserve_shocks"].filter(shock="catastrophe")["increase"].item()
    assert increase == pytest.approx(after.headline.reserve - before.headline.reserve)


def test_the_life_module_adds_up_by_the_regulations_matrix():
    frames = valued(*CONTRACTS, surrender=SURRENDER, **KEYS).frames
    shocks = dict(frames["reserve_shocks"]["shock", "increase"].rows())
    lapse = max(shocks["lapse_up"], shocks["lapse_down"], shocks["lapse_mass"])
    # In the order of article 136, with nothing for disability and revision.
    capital = [shocks["mortality"], shocks["longevity"], 0, shocks["expense"], 0, lapse]
    capital = np.array([*capital, shocks["catastrophe"]])
    quarters = [
        [4, -1, 1, 1, 0, 0, 1],
        [-1, 4, 0, 1, 1, 1, 0],
        [1, 0, 4, 2, 0, 0, 1],
        [1, 1, 2, 4, 2, 2, 1],
        [0, 1, 0, 2, 4, 0, 0],
        [0, 1, 0, 2, 0, 4, 1],
        [1, 0, 1, 1, 0, 1, 4],
    ]
    module = dict(frames["life_module"]["risk", "capital"].rows())
    assert np.count_nonzero(capital) == 5
    assert module.pop("total") == pytest.approx(np.sqrt(capital @ quarters @ capital / 4))
    assert sum(module.values()) == pytest.approx(frames["life_module"]["capital"][-1])


def test_a_valuation_without_lapses_or_expenses_has_no_new_file_or_column():
    result = qxflow.value_contracts(mixed_contracts(30), makeham(), 0.02, DATE)
    assert not {"best_estimate", "life_module", "reserves_by_duration"} & result.frames.keys()
    assert not {"surrenders", "expenses"} & {*result.run_off.columns}
    assert result.frames["reserve_shocks"].height == 3


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"product": "endowment", "term": 10}, True),
        ({"product": "whole_life"}, True),
        ({"product": "annuity", "deferred": 10}, True),
        ({"product": "whole_life", "surrender": {"of_amount": 0}}, False),
        ({"product": "term", "term": 10}, False),
        ({"product": "annuity"}, False),
    ],
)
def test_savings_that_lapse_for_nothing_are_an_alert(terms, said):
    assert ("savings_lapse_for_nothing" in codes(valued(lapse=0.05, **terms))) == said


@pytest.mark.parametrize(
    ("row", "terms", "cause"),
    [
        ({"entry_date": None}, {"product": "whole_life"}, "missing_date"),
        ({}, {"product": "whole_life", "surrender": {"of_value": 1}}, "missing_surrender_value"),
        ({}, {"deferred": 9, "reversion": 0.6, "spouse_age_gap": 2}, "lapse_with_reversion"),
    ],
)
def test_what_cannot_lapse_soundly_is_counted(row, terms, cause):
    result = valued(row, lapse=0.05, **terms)
    assert result.contracts["not_valued"].to_list() == [cause]
    assert f"not_valued_{cause}" in codes(result)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"lapse": 5}, "Write 5% as 0.05"),
        ({"lapse": [0.1, -0.1]}, "Policy year 2"),
        ({"lapse": []}, "empty"),
        ({"lapse": True}, "`lapse"),
        ({"lapse": "experiance"}, "'experience'"),
        ({"lapse": "experience"}, "Outside a study"),
        ({"surrender": {"of_amount": 0.5}}, "Add `lapse`"),
        ({"lapse": 0.1, "surrender": {"of_amount": 80}}, "Write 5% as 0.05"),
        ({"lapse": 0.1, "surrender": {}, "product": "term"}, "has no `surrender`"),
        ({"expenses": {"of_premium": 5}}, "of_premium"),
        ({"expenses": {"inflation": 3}}, "Did you mean 0.03"),
        ({"expenses": {"per_polcy": 3}}, "per_policy"),
        ({"by": [["sex", "sex"]]}, "twice"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(qxflow.InputError, match=words):
        valued(**keys)


def test_a_premium_has_no_use_for_lapses():
    with pytest.raises(qxflow.InputError, match="no use for `lapse`"):
        qxflow.premium(TABLE, 40, 0.02, "whole_life", lapse=0.05)


def test_rates_and_shares_from_files(tmp_path):
    (tmp_path / "lapses.csv").write_text("duration,rate\n2,0.05\n1,0.2\n")
    (tmp_path / "values.csv").write_text("duration;rate\n1;0\n2;0,3\n")
    contracts = mixed_contracts(30)
    from_files, written = (
        run_value(tmp_path, contracts, TABLE, lapse=lapse, surrender={"of_amount": shares})
        for lapse, shares in (("lapses.csv", "values.csv"), ([0.2, 0.05], [0, 0.3]))
    )
    assert from_files.headline.reserve == written.headline.reserve


@pytest.mark.parametrize("rows", ["1,0.1\n3,0.1", "0,0.1\n1,0.1", "1,0.1\n1,0.2", "1,", "1,10"])
def test_a_file_without_one_rate_for_each_policy_year_is_refused(tmp_path, rows):
    (tmp_path / "lapses.csv").write_text(f"duration,rate\n{rows}\n")
    with pytest.raises(qxflow.InputError, match=r"lapses\.csv"):
        run_value(tmp_path, mixed_contracts(3), TABLE, lapse="lapses.csv")
