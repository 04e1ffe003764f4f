"""[derived] columns: bands, years and maps."""

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.reading.derived import DerivedColumn, values_in_order
from qxflow.release.contents import public_study
from support.quality import consolidated

POLICIES = """policy_id,NOM,birth_date,entry_date,amount,agent,salary,signed,death_date
    1,Doe,1960-01-02,2015-01-01,99999.99,B1,"45,000",31/12/2014,2019-01-01
    2,Roe,1971-01-02,2016-01-01,100000,b2,"120,000",02/01/2015,
    3,Poe,1960-01-02,2016-01-01,500000,X9,secret,,
    4,Moe,1960-01-02,2016-01-01,,,,,"""
SIZE = {"bands": "amount", "edges": [100_000, 500_000]}
SIZES = ["1: under 100,000", "2: 100,000 to under 500,000", "3: 500,000 and over"]
CHANNEL = {"map": "agent", "values": {"broker": ["B1", "B2"]}, "otherwise": "direct"}


def factor(folder, **derived):
    name = [*derived][-1]
    outcome = consolidated(folder, policies=POLICIES, derived=derived, analysis={"by": [name]})
    return outcome.contract_spells[f"by_{name}"].to_list(), outcome


def test_an_edge_starts_its_band_and_a_blank_stays_blank(tmp_path):
    assert factor(tmp_path, size=SIZE)[0] == [*SIZES, None]


def test_bands_of_any_column_read_its_thousands_and_count_what_is_no_number(tmp_path):
    pay = {"bands": "salary", "edges": [50_000], "labels": ["low", "high"]}
    values, outcome = factor(tmp_path, pay=pay)
    assert values == ["low", "high", None, None]
    assert outcome.rules() == {"used": 4}
    [blank] = [str(each) for each in outcome.findings if each.code == "derived_blank"]
    assert "1 cell of 'salary'" in blank


def test_years_and_bands_of_them(tmp_path):
    assert factor(tmp_path, sold={"year": "signed"})[0] == [2014, 2015, None, None]
    cohort = {"bands": "born", "edges": [1970]}
    values, _ = factor(tmp_path, born={"year": "birth_date"}, cohort=cohort)
    assert values[:2] == ["1: under 1970", "2: 1970 and over"]


def test_a_map_keeps_blanks_and_hides_its_codes_from_the_release(tmp_path):
    values, outcome = factor(tmp_path, channel=CHANNEL)
    assert values == ["broker", "broker", "direct", None]
    assert "B1" not in str(public_study(outcome.study))
    values, outcome = factor(tmp_path, channel={"map": "agent", "values": {"none": "", "web": "W"}})
    assert values == ["B1", "b2", "X9", "none"]
    assert "mapping_unused" in outcome.codes


def test_they_serve_in_segments_filters_and_every_by(tmp_path):
    outcome = consolidated(
        tmp_path,
        policies={"rows": POLICIES, "keep": {"channel": "broker", "sold": {"max": 2016}}},
        derived={"size": SIZE, "channel": CHANNEL, "sold": {"year": "entry_date"}},
        segments=["size"],
        late_claims={"by": ["channel"]},
        valuation={"product": "annuity", "interest": 0.0, "by": ["sold"]},
    )
    assert outcome.spells.select("size", "by_channel").rows() == [
        (SIZES[0], "broker"),
        (SIZES[1], None),
    ]
    assert outcome.contracts["by_sold"].to_list() == ["2016"]


def test_they_serve_on_counts_and_on_lives(tmp_path):
    counts = "age,agent,deaths,exposure\n60,B1,1,100\n60,B2,2,100\n60,X,4,100"
    keys = {"derived": {"channel": CHANNEL}, "segments": ["channel"]}
    cells = consolidated(tmp_path, counts=counts, **keys).consolidated.counts
    assert cells.select("channel", "deaths").rows() == [("broker", 3), ("direct", 4)]
    lives = "entry_age,exit_age,died,agent\n60,61,1,B1\n60,62,0,X"
    used = consolidated(tmp_path, lives=lives, **keys).consolidated.exact_ages
    assert pl.read_parquet(used)["channel"].to_list() == ["broker", "direct"]


def test_a_factor_follows_a_contract_s_whole_amount_through_its_snapshots(tmp_path):
    policies = """policy_id,birth_date,entry_date,amount,snapshot_date
        1,1960-01-02,2015-01-01,90000,2017-12-31
        1,1960-01-02,2015-01-01,110000,2018-12-31
        1,1960-01-02,2015-01-01,110000,2020-12-31"""
    keys = {"derived": {"size": SIZE}, "analysis": {"by": ["size"]}}
    spells = consolidated(tmp_path, policies=policies, **keys).contract_spells
    assert spells["by_size"].to_list() == SIZES[:2]


def test_values_have_an_order():
    many = DerivedColumn(bands="x", edges=list(range(5, 60, 5)))
    assert list(many.ordered_values) == sorted(many.ordered_values)
    derived = {"pay": DerivedColumn(bands="x", edges=[1], labels=["low", "high"])}
    assert values_in_order(derived, "pay", ["unknown", "high", "low"]) == ["low", "high", "unknown"]
    assert values_in_order(derived, "other", ["b", "a"]) == ["a", "b"]


@pytest.mark.parametrize(
    ("derived", "keys", "words"),
    [
        ({"size": {"bands": "amont", "edges": [1]}}, {}, "no column 'amont'.*'amount'"),
        ({"size": SIZE}, {"segments": ["siez"]}, "Did you mean 'size'"),
        ({}, {"analysis": {"by": ["age_band"]}}, "no column 'age_band'.*nearest are: agent"),
        ({"size": {"bands": "amount", "edges": [2, 1]}}, {}, "each larger"),
        ({"size": {**SIZE, "labels": ["a", "b"]}}, {}, "make 3 bands"),
        ({"size": {**SIZE, "year": "entry_date"}}, {}, "needs one of"),
        ({"size": {**SIZE, "otherwise": "x"}}, {}, "goes with `map`"),
        ({"size": {"bands": "entry_date", "edges": [1]}}, {}, "needs a number"),
        ({"amount": SIZE}, {}, "cannot be called"),
        (
            {"a": {"map": "b", "values": {"x": "y"}}, "b": {"map": "a", "values": {"x": "y"}}},
            {},
            "comes after",
        ),
        ({"c": {"map": "agent", "values": {"x": "B1", "y": "b1"}}}, {}, "under two names"),
        ({"c": {"map": "policy_id", "values": {"x": "1"}}}, {}, "personal"),
        ({"c": {"map": "NOM", "values": {"x": "Doe"}}}, {}, "personal"),
        ({"c": {"year": "death_date"}}, {"analysis": {"by": ["c"]}}, "once a policy has ended"),
    ],
)
def test_what_cannot_be_derived_is_refused(tmp_path, derived, keys, words):
    with pytest.raises(InputError, match=words):
        consolidated(tmp_path, policies=POLICIES, derived=derived, **keys)


def test_a_filter_on_a_band_that_does_not_exist_is_refused(tmp_path):
    source = {"rows": POLICIES, "exclude": {"size": "large"}}
    with pytest.raises(InputError, match="Use one of: 1: under 100,000"):
        consolidated(tmp_path, policies=source, derived={"size": SIZE})
