"""The `value` stage: what it publishes, what it leaves out, and what it warns of."""

import datetime as dt
import math
import pickle

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import qxflow
from qxflow.closure.result import SegmentClosure
from qxflow.core.findings import Level
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.valuation import units
from qxflow.valuation.revaluing import revalue
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from support import plain_valuation as plain
from support.valuation import (
    DATE,
    MEN,
    WOMEN,
    makeham,
    mixed_contracts,
    run_value,
    simulated_contracts,
)

TABLE = makeham()
TABLES = {MEN: TABLE, WOMEN: makeham(0.6)}
SOUND = {"birth_date": dt.date(1956, 1, 1), "entry_date": dt.date(2020, 1, 1), "amount": 100.0}


def frame(*rows):
    return pl.DataFrame([SOUND | row for row in rows], infer_schema_length=None)


def codes(valued):
    return {finding.code for finding in valued.findings}


def listing(valued):
    path = valued.audit_files()["reserves_by_contract.csv"]
    return pl.read_csv(path, infer_schema_length=None).sort("row_number")


@pytest.mark.parametrize("terms", [{"product": "annuity"}, {"product": "term", "term": 25}])
def test_both_reserves_equal_a_plain_loop(tmp_path, terms):
    contracts, names = simulated_contracts(60), {"M": "TGH 05", "F": "TF 00-02"}
    valued = run_value(tmp_path, contracts, TABLES, names, **terms)
    expected = []
    for segment in (WOMEN, MEN):
        (sex,) = segment.values
        rows = contracts.filter(sex=sex).to_dicts()
        for basis, table in (
            ("experience", TABLES[segment]),
            ("reference", qxflow.reference(names[sex])),
        ):
            total = sum(plain.reserve(row | terms, table, lambda t: 1.02**-t) for row in rows)
            expected.append((sex, basis, len(rows), pytest.approx(total, rel=1e-11)))
    assert valued.reserves.select("sex", "basis", "policies", "reserve").rows() == expected
    assert listing(valued)["reserve"].sum() == pytest.approx(valued.headline.reserve)
    assert listing(valued)["reserve_reference"].sum() == pytest.approx(
        valued.headline.gap.reference
    )


def test_partitions_change_nothing(tmp_path):
    contracts = mixed_contracts(90).with_columns(by_region=pl.format("r{}", pl.int_range(90) % 4))
    one, many = (
        run_value(tmp_path / str(n), contracts, TABLES, "TGF 05", partitions=n, by="region")
        for n in (1, 3)
    )
    many = pickle.loads(pickle.dumps(many))
    assert one.frames.keys() == many.frames.keys()
    for name, published in one.release_frames().items():
        assert_frame_equal(published, many.frames[name], rel_tol=1e-10, abs_tol=1e-7)
    assert_frame_equal(listing(one), listing(many), rel_tol=1e-12)
    for name, groups in (("reserves_by", 4), ("reserves_by_product", 6)):
        parts = one.frames[name].filter(basis="experience")
        assert (len(parts), parts["policies"].sum()) == (2 * groups, 90)
        assert parts["reserve"].sum() == pytest.approx(one.headline.reserve)


@pytest.mark.parametrize(
    ("towns", "published"),
    [
        ("aaabbbb", [("a", 3), ("b", 4)]),
        ("aaabbbbxyy", [("a", 3), ("b", 4), (None, 3)]),
        ("aaabbbbx", [("b", 4), (None, 4)]),
        ("xy", [(None, 2)]),
    ],
)
def test_no_total_by_a_column_singles_out_a_contract(towns, published):
    contracts = frame(*({"town": town} for town in towns))
    valued = qxflow.value_contracts(contracts, TABLE, 0.02, DATE, by="town")
    totals = valued.frames["reserves_by"]
    assert totals["value", "policies"].rows() == published
    assert totals["reserve"].sum() == pytest.approx(valued.headline.reserve)


FAULTS = [
    ("quarantined", {"quarantined": "exit_before_entry", "birth_date": None}),
    ("unknown_product", {"product": "tontine"}),
    ("missing_amount", {"amount": None}),
    ("negative_amount", {"amount": -1.0}),
    ("negative_amount", {"premium": -1.0}),
    ("missing_date", {"product": "term", "term": 10, "entry_date": None}),
    ("invalid_terms", {"frequency": "now and then"}),
    ("invalid_terms", {"frequency": "2.5"}),
    ("invalid_terms", {"reversion": 60.0, "spouse_birth_date": dt.date(1960, 1, 1)}),
    ("invalid_terms", {"indexation": 2.0}),
    ("invalid_terms", {"product": "term", "term": 240}),
    ("invalid_terms", {"deferred": 10, "maturity_date": dt.date(2030, 1, 1)}),
    ("missing_term", {"product": "endowment"}),
    ("missing_term", {"product": "loan", "term": 10}),
    ("term_over", {"product": "term", "term": 5}),
    ("term_over", {"product": "endowment", "maturity_date": DATE}),
    ("missing_spouse_age", {"reversion": 0.6}),
    ("no_table", {"sex": "unknown"}),
    ("age_outside_table", {"birth_date": dt.date(2000, 1, 1)}),
    ("age_outside_table", {"birth_date": dt.date(1700, 1, 1)}),
    ("spouse_outside_table", {"reversion": 0.6, "spouse_birth_date": dt.date(2000, 1, 1)}),
    ("table_ends_too_soon", {"sex": "F"}),
    (None, {"sex": "F", "product": "term", "term": 16}),
    (None, {"product": "Whole life", "frequency": "Mensuel"}),
    (None, {"amount": 0.0}),
]


def test_contracts_that_cannot_be_valued_are_counted_by_cause(tmp_path):
    contracts = frame(*({"sex": "M"} | row for _, row in FAULTS))
    tables = {MEN: makeham(first_age=30), WOMEN: Table(range(30, 80), TABLE.qx[30:80])}
    valued = run_value(tmp_path, contracts, tables, product="annuity")
    causes = [cause for cause, _ in FAULTS]
    assert listing(valued)["not_valued"].to_list() == causes
    assert listing(valued)["reserve"].is_null().to_list() == [bool(cause) for cause in causes]
    counted = valued.frames["not_valued"].select("cause", "policies")
    assert dict(counted.iter_rows()) == {cause: causes.count(cause) for cause in causes if cause}
    assert {f"not_valued_{cause}" for cause in causes if cause} <= codes(valued)
    assert (valued.headline.valued, valued.headline.not_valued) == (3, len(FAULTS) - 3)
    assert valued.reserves.select("sex", "policies", "not_valued").row(-1) == ("unknown", 0, 1)


def test_a_file_without_amounts_is_an_alert_until_the_study_gives_one(tmp_path):
    contracts = simulated_contracts(5).drop("amount")
    (finding,) = run_value(tmp_path, contracts, TABLE).findings
    assert (finding.code, finding.level) == ("not_valued_missing_amount", Level.ALERT)
    assert run_value(tmp_path, contracts, TABLE, amount=1).headline.valued == 5


def test_the_gap_is_on_the_contracts_that_both_tables_value(tmp_path):
    valued = run_value(tmp_path, frame({}, {"birth_date": dt.date(1917, 1, 1)}), TABLE, "TD 88-90")
    assert valued.reserves["policies"].to_list() == [2, 1]
    gap = valued.headline.gap
    assert gap.experience == pytest.approx(100 * qxflow.annuity(TABLE, 70, 0.02))
    assert gap.reference == pytest.approx(100 * qxflow.annuity(TABLE, 70, gap.equivalent_rate))
    assert "bases_differ" in codes(valued)


def test_the_gap_splits_into_level_and_improvement(tmp_path):
    surface, reference = makeham(improvement=0.02), qxflow.reference("TGF 05")
    closures = {Segment(): SegmentClosure(table=TABLE, surface=surface)}
    valued = run_value(tmp_path, frame({}), closures, ["TGF 05", "TV 88-90"])
    bases = ["experience", "experience_period", "reference", "TV 88-90"]
    tables = [surface, TABLE, reference, qxflow.reference("TV 88-90")]
    values = [100 * qxflow.annuity(table, 70, 0.02, year=2026) for table in tables]
    assert valued.reserves["basis"].to_list() == bases
    assert valued.reserves["reserve"].to_list() == pytest.approx(values)
    level = 100 * qxflow.annuity(reference.period(2025), 70, 0.02) - values[1]
    gap = valued.frames["reserve_gaps"].row(0, named=True)
    assert (gap["level"], gap["improvement"]) == pytest.approx(
        (level, values[2] - values[0] - level)
    )
    assert not {"annuities_on_period_table", "annuities_against_period_reference"} & codes(valued)


def test_the_spread_from_a_curve_starts_from_its_flat_equivalent(tmp_path):
    steps = [{"rate": 0.04, "years": 8}, {"rate": 0.01}]
    gap = run_value(tmp_path, frame({}), TABLE, "TV 88-90", interest=steps).headline.gap
    flat = 100 * qxflow.annuity(qxflow.reference("TV 88-90"), 70, gap.rate)
    assert flat == pytest.approx(gap.reference)


def test_shocks_apply_to_the_contracts_whose_reserve_they_raise(tmp_path):
    contracts = frame({"product": "annuity"}, {"product": "term", "term": 16})
    shocks = run_value(tmp_path, contracts, TABLE).frames["reserve_shocks"]
    struck = TABLE.with_rates(TABLE.qx + 0.0015 * (TABLE.ages == 70))

    def cover(table):
        return 100 * qxflow.insurance(table, 70, 0.02, term=10)

    longer = qxflow.annuity(TABLE.scaled(0.8), 70, 0.02) - qxflow.annuity(TABLE, 70, 0.02)
    assert shocks.rows() == [
        ("mortality", 1, pytest.approx(cover(TABLE.scaled(1.15)) - cover(TABLE))),
        ("longevity", 1, pytest.approx(100 * longer)),
        ("catastrophe", 1, pytest.approx(cover(struck) - cover(TABLE))),
    ]


def test_the_catastrophe_on_two_lives_at_fractional_ages(tmp_path, monkeypatch):
    contracts = mixed_contracts(28).with_columns(
        reversion=1.0, spouse_birth_date=pl.date(1990, 5, 5), sex=pl.lit("M")
    )
    shock = run_value(tmp_path, contracts, TABLE).frames["reserve_shocks"].row(2, named=True)
    rows = [{k: v for k, v in row.items() if v is not None} for row in contracts.to_dicts()]
    before = [plain.reserve(row, TABLE, lambda t: 1.02**-t) for row in rows]
    survival = plain.survival

    def struck(*life):
        alive = survival(*life)
        return lambda t: alive(t) - 0.0015 * (t if t < 1 else alive(t) / alive(1))

    monkeypatch.setattr(plain, "survival", struck)
    changes = np.array([plain.reserve(row, TABLE, lambda t: 1.02**-t) for row in rows]) - before
    assert shock["increase"] == pytest.approx(changes[changes > 0].sum(), rel=1e-8)


def test_pooling_changes_no_result(tmp_path, monkeypatch):
    contracts = simulated_contracts(12_000, ages=(80, 82), product=pl.lit("whole_life"), premium=50)
    pooled = run_value(tmp_path, contracts, TABLE, "TGH 05")
    monkeypatch.setattr(units, "_FEW", len(contracts))
    for name, alone in run_value(tmp_path, contracts, TABLE, "TGH 05").frames.items():
        assert_frame_equal(pooled.frames[name], alone, rel_tol=1e-9, abs_tol=1e-6)


def test_the_share_on_closed_ages(tmp_path):
    valued = run_value(tmp_path, frame({}), TABLE)
    late = qxflow.annuity(TABLE, 70, 0.02, deferred=17)  # the payment at 86 needs no closed rate
    assert valued.headline.closed_share == pytest.approx(late / qxflow.annuity(TABLE, 70, 0.02))
    young = frame({"birth_date": dt.date(1996, 1, 1), "product": "whole_life"})
    fitted = qxflow.insurance(TABLE, 30, 0.02, deferred=10, term=46) / qxflow.insurance(
        TABLE, 30, 0.02
    )
    valued = run_value(tmp_path, young, TABLE)
    assert valued.headline.closed_share == pytest.approx(1 - fitted)
    assert "reserve_on_closed_ages" in codes(valued)


def test_warnings_depend_on_the_product(tmp_path):
    annuities = codes(run_value(tmp_path, frame({}), TABLE, "TV 88-90"))
    assert annuities == {"annuities_on_period_table", "annuities_against_period_reference"}
    cover = {"product": "term", "term": 10}
    single = run_value(tmp_path, frame(cover), TABLE, "TV 88-90")
    assert (codes(single), single.headline.single_premium) == ({"single_premium"}, True)
    paying = run_value(tmp_path, frame(cover | {"premium": 1.0}), TABLE)
    assert (codes(paying), paying.headline.single_premium) == (set(), False)


@pytest.mark.parametrize(("as_of", "warned"), [(DATE, False), (dt.date(2025, 6, 30), True)])
def test_extracts_older_than_the_valuation(tmp_path, as_of, warned):
    valued = run_value(tmp_path, frame({}), TABLE, as_of=as_of)
    assert ("valuation_after_extracts" in codes(valued)) == warned


def test_terms_come_from_the_row_then_its_product_then_the_study(tmp_path):
    contracts = frame({"product": "T"}, {"product": "t", "term": 30}, {"product": "term"}, {})
    products = {"T": {"product": "term", "term": 20}}
    valued = run_value(tmp_path, contracts, TABLE, product="whole_life", term=10, products=products)
    expected = 100 * qxflow.insurance(TABLE, 70, 0.02, term=[14, 24, 4, math.inf])
    assert listing(valued)["reserve"].to_numpy() == pytest.approx(expected)


def test_a_column_of_the_insurers_own_product_codes(tmp_path):
    contracts = frame({"product": "gold"}, {"product": "silver"})
    assert run_value(tmp_path, contracts, TABLE).headline.valued == 0
    valued = run_value(tmp_path, contracts, TABLE, product="annuity")
    assert valued.headline.valued == 2
    assert "product_column_ignored" in codes(valued)


def test_terms_that_are_also_segments(tmp_path):
    columns = ("term", "frequency", "product")
    rows = [("16", "12", "term"), ("unknown",) * 3]
    contracts = frame(*(dict(zip(columns, row, strict=True)) for row in rows))
    contracts.write_parquet(path := tmp_path / "contracts.parquet")
    tables = {Segment(columns, row): TABLE for row in rows}
    valuation = Valuation(interest=0.02, product="annuity")
    found = revalue([path], tables, valuation, DATE, Spouses())["reserve"] / 100
    cover = qxflow.insurance(TABLE, 70, 0.02, term=10, frequency=12)
    assert found.to_list() == pytest.approx([cover, qxflow.annuity(TABLE, 70, 0.02)])


def test_payment_dates(tmp_path):
    contracts = frame(
        {"first_payment_date": dt.date(2021, 3, 1), "frequency": "12"},
        {"first_payment_date": dt.date(2021, 3, 1), "frequency": "12", "due": "arrears"},
        {"first_payment_date": dt.date(2031, 1, 1)},
        {"start_age": 75},
        {"first_payment_date": DATE},
        {"product": "term", "maturity_date": dt.date(2029, 12, 31)},
    )
    monthly = qxflow.annuity(TABLE, 70, 0.02, frequency=12)
    deferred = qxflow.annuity(TABLE, 70, 0.02, deferred=[5, 5, 371 / 372])
    expected = [monthly, monthly, *deferred, qxflow.insurance(TABLE, 70, 0.02, term=4)]
    found = listing(run_value(tmp_path, contracts, TABLE, product="annuity"))["reserve"] / 100
    assert found.to_list() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("entry", "maturities"),
    [
        ("2020-02-29", ["2030-02-28", "2030-03-01"]),
        ("2020-03-01", ["2030-02-28", "2030-03-01"]),
        ("2020-07-15", ["2030-07-14", "2030-07-15"]),
    ],
)
def test_a_maturity_that_stands_for_an_anniversary_opens_no_further_year(entry, maturities):
    cover = {"entry_date": dt.date.fromisoformat(entry), "premium": 3.0}
    ends = [{"maturity_date": dt.date.fromisoformat(day)} for day in maturities]
    contracts = frame(*(cover | end for end in [{"term": 10}, *ends]))
    valued = qxflow.value_contracts(contracts, TABLE, 0.02, DATE, product="decreasing_term")
    by_term, *by_date = valued.contracts["reserve"]
    assert by_date == pytest.approx([by_term] * 2)


@pytest.mark.parametrize(
    ("product", "reserve"),
    [("term", 0), ("decreasing_term", 0), ("annuity", 0), ("endowment", 100)],
)
def test_a_contract_that_matures_tomorrow_is_in_force(tmp_path, product, reserve):
    contract = frame({"maturity_date": dt.date(2026, 1, 1), "premium": 3.0})
    headline = run_value(tmp_path, contract, TABLE, "TGF 05", product=product).headline
    assert (headline.valued, headline.reserve) == (1, pytest.approx(reserve))


def test_an_endowment_due_tomorrow_is_not_over_for_a_day_that_the_month_lacks():
    contract = frame({"entry_date": dt.date(2020, 1, 31), "maturity_date": dt.date(2025, 7, 1)})
    day = dt.date(2025, 6, 30)
    valued = qxflow.value_contracts(contract, TABLE, 0.02, day, product="endowment")
    assert valued.headline.reserve == pytest.approx(100)


def test_without_contracts_there_are_grids_alone(tmp_path):
    grid = {"ages": [40, 50, 200 - 60], "interest": [-0.01, 0.05]}
    valued = run_value(tmp_path, (), TABLES, "TD 88-90", product="term", grid=grid)
    assert (set(valued.frames), valued.headline) == ({"premiums", "commutation"}, None)
    assert len(valued.frames["premiums"]) == 2 * 2 * 3 * 2
    (row,) = (
        valued.frames["premiums"]
        .filter(sex="M", basis="experience", age=50, interest=-0.01)
        .to_dicts()
    )
    single = qxflow.insurance(TABLE, 50, -0.01, term=10)
    level = single / qxflow.annuity(TABLE, 50, -0.01, term=10)
    assert (row["years"], row["single"], row["level"]) == pytest.approx((10, single, level))


def test_grids_give_the_equivalent_rate_by_age(tmp_path):
    grid = {"ages": [10, 60, 80]}
    valued = run_value(tmp_path, (), makeham(first_age=30), "TV 88-90", frequency=4, grid=grid)
    young, *rows = valued.frames["premiums"].filter(basis="reference", interest=0.03).to_dicts()
    assert young["equivalent_rate"] is None
    found = [qxflow.annuity(TABLE, row["age"], row["equivalent_rate"], frequency=4) for row in rows]
    assert found == pytest.approx([row["single"] for row in rows], rel=1e-10)


def test_no_contract_in_force(tmp_path):
    valued = run_value(tmp_path, simulated_contracts(0), TABLES, "TV 88-90", partitions=2)
    assert valued.reserves["policies"].to_list() == [0] * 4
    assert (codes(valued), len(listing(valued))) == ({"no_contract_in_force"}, 0)
