"""One life, once. Each life here is one case, and all go through a single study."""

import datetime as dt

import polars as pl
import pytest

from qxflow.core.errors import InputError
from support.quality import consolidated

POLICIES = """
    life_id,policy_id,birth_date,sex,entry_date,exit_date,exit_reason,maturity_date,amount,product
    gap,g1,1950-06-01,M,2015-01-01,2018-06-30,,,10,a
    gap,g2,1950-06-01,M,2019-01-01,,,,10,a
    split,s1,1950-06-01,M,2018-03-01,2019-02-28,,,10,a
    split,s1,1950-06-01,M,2019-03-01,2020-02-29,,,10,a
    stacked,k1,1950-06-01,M,2018-01-01,,,,10,a
    stacked,k2,1950-06-01,M,2019-01-01,2019-12-31,,,5,a
    copy,c1,1950-06-01,M,2018-01-01,,,,10,a
    copy,c1,1950-06-01,M,2018-01-01,,,,10,a
    entry_day,e1,1952-02-29,F,2020-02-29,2020-02-29,death,,10,a
    first_day,f1,1950-06-01,M,2010-01-01,2018-01-01,death,,10,a
    last_day,l1,1950-06-01,M,2010-01-01,2020-12-31,death,,10,a
    day_after,d1,1950-06-01,M,2010-01-01,2021-01-01,death,,10,a
    day_before,b1,1950-06-01,M,2010-01-01,2017-12-31,death,,10,a
    later_claim,t1,1950-06-01,M,2010-01-01,2019-05-01,death,2020-06-30,10,a
    two_products,p1,1950-06-01,M,2010-01-01,,,,10,a
    two_products,p2,1950-06-01,M,2019-01-01,,,,10,
    matured,m1,1950-06-01,M,2010-01-01,,,2019-12-31,10,a
    undated,u1,1950-06-01,M,2010-01-01,,death,,10,a
    undated,u2,1950-06-01,M,2020-01-01,,,,10,a
    dated_by_claim,v1,1950-06-01,M,2010-01-01,,death,,10,a
    cancelled,x1,1950-06-01,M,2010-01-01,,,,10,a
    denied,n1,1950-06-01,M,2010-01-01,,,,10,a
    lapsed,a1,1950-06-01,M,2010-01-01,2019-01-01,,,10,a
    long_gone,o1,1950-06-01,M,2010-01-01,2019-01-01,,,10,a
    spouse_1,j1,1950-06-01,M,2010-01-01,,,,10,a
    spouse_2,j1,1953-06-01,F,2010-01-01,,,,10,a
    corrected,r1,1950-06-01,M,2010-01-01,2018-12-31,,,10,a
    corrected,r2,1951-06-01,F,2019-01-01,,,,10,a
    conflict,w1,1950-06-01,M,2010-01-01,,,,10,a
    conflict,w2,1950-06-01,F,2010-01-01,,,,10,a
    two_systems,y1,1950-06-01,M,2010-01-01,2019-06-30,,,10,a
    migrated,z1,1950-06-01,M,2019-01-01,,,,10,a
    unborn,q1,2019-06-01,M,2018-01-01,,,,10,a
    filtered,i1,1950-06-01,M,2010-01-01,,,,10,staff
    last_exit,h1,1950-06-01,M,2010-01-01,2020-12-31,,,10,a
    withdrawn,wd,1950-06-01,M,2010-01-01,,,,10,a
    000000,=1+1,1940-06-01,M,2018-01-01,,,,10,a
    000000,N/A,1941-06-01,M,2018-01-01,2017-01-01,,,10,a
"""
OLD_POLICIES = """
    policy_id,birth_date,sex,entry_date,exit_date,amount,product
    y1,1949-06-01,F,2011-01-01,,10,a
    z1,1950-06-01,M,2010-01-01,2018-12-31,10,a
"""
CLAIMS = """
    policy_id,claim_id,death_date,report_date,status
    t1,1,2019-05-10,2019-08-01,paid
    p1,2,2019-07-01,2019-07-20,pending
    v1,3,2019-03-03,,paid
    x1,4,2019-03-03,2019-04-01,cancelled
    n1,5,2019-03-03,2019-04-01,denied
    a1,6,2019-04-01,2019-05-01,paid
    o1,7,2019-04-02,2019-05-01,paid
    j1,8,2019-03-03,2019-04-01,paid
    nobody,9,2019-03-03,2019-04-01,paid
    nobody_then,10,2012-03-03,2012-04-01,paid
    i1,11,2019-03-03,2019-04-01,paid
    w1,12,2019-03-03,2021-02-15,paid
    wd,13,2019-03-03,2019-04-01,cancelled
"""
OLD_CLAIMS = """
    life_id,claim_id,death_date,report_date,status
    later_claim,71,2019-05-05,2019-06-01,paid
    withdrawn,13,2019-03-03,2019-04-01,pending
"""
WHOLE = "2018-01-01..2020-12-31"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return consolidated(
        # DuckDB would take these signs for a pattern, a partition and the end of a text.
        tmp_path_factory.mktemp("it's [a]=b"),
        policies=[{"rows": POLICIES, "exclude": {"product": "STAFF"}}, OLD_POLICIES],
        claims=[CLAIMS, OLD_CLAIMS],
        segments="product",
        late_claims={"by": ["sex"]},
    )


def spells_of(result, life):
    """Lives are numbered by their first row."""
    ids = [line.split(",")[0].strip() for line in POLICIES.strip().splitlines()[1:]]
    return result.spells.filter(life=result.spells["life"].min() + ids.index(life))


@pytest.mark.parametrize(
    ("life", "cover"),
    {
        "gap": ["2018-01-01..2018-06-30", "2019-01-01..2020-12-31"],
        "split": ["2018-03-01..2020-02-29"],
        "copy": [WHOLE],
        "entry_day": ["2020-02-29..2020-02-29†"],
        "first_day": ["2018-01-01..2018-01-01†"],
        "last_day": [f"{WHOLE}†"],
        "day_after": [WHOLE],
        "day_before": [],
        "later_claim": ["2018-01-01..2019-05-10†"],
        "two_products": ["2018-01-01..2019-07-01†", "2019-01-01..2019-07-01†"],
        "matured": ["2018-01-01..2019-12-31"],
        "undated": ["2020-01-01..2020-12-31"],
        "dated_by_claim": ["2018-01-01..2019-03-03†"],
        "cancelled": [WHOLE],
        "withdrawn": [WHOLE],
        "denied": ["2018-01-01..2019-03-03†"],
        "lapsed": ["2018-01-01..2019-01-01"],
        "spouse_1": [WHOLE],
        "spouse_2": [WHOLE],
        "conflict": [],
        "two_systems": ["2018-01-01..2019-06-30"],
        "migrated": [WHOLE],
        "unborn": [],
        "filtered": [],
    }.items(),
)
def test_cover(result, life, cover):
    assert result.shown(spells_of(result, life)) == cover


def test_amount_is_the_sum_over_the_contracts_in_force(result):
    assert spells_of(result, "stacked")["amount"].to_list() == [10, 15, 10]
    assert spells_of(result, "copy")["amount"].to_list() == [10]


def test_birth_date_comes_from_the_first_source_then_the_latest_entry(result):
    assert spells_of(result, "corrected")["birth_date"].to_list() == [dt.date(1951, 6, 1)]
    assert spells_of(result, "two_systems")["birth_date"].to_list() == [dt.date(1950, 6, 1)]
    assert result.verdict("birth_date_differs").measure.count == 2


def test_a_death_carries_its_first_report_and_the_end_that_was_planned(result):
    death = spells_of(result, "later_claim").row(0, named=True)
    assert death["report_date"] == dt.date(2019, 6, 1)
    assert death["planned_end"] == dt.date(2020, 6, 30)
    assert death["first_entry"] == dt.date(2010, 1, 1)
    assert death["by_sex"] == "M"
    assert spells_of(result, "two_products")["product"].to_list() == ["a", "unknown"]
    assert result.consolidated.as_of == dt.date(2021, 2, 15)


def test_audit_gives_each_row_set_aside_and_the_row_that_prevailed(result):
    columns = ("file", "row_number", "rule", "prevailing_file", "prevailing_row")
    assert result.audit("set_aside.csv").select(columns).fill_null("").rows() == [
        ("policies1.csv", "9", "duplicate", "policies1.csv", "8"),
        ("policies1.csv", "14", "outside_window", "", ""),
        ("policies1.csv", "19", "death_without_date", "", ""),
        ("policies1.csv", "30", "conflicting_sex", "", ""),
        ("policies1.csv", "31", "conflicting_sex", "", ""),
        ("policies1.csv", "34", "entry_before_birth", "", ""),
        ("policies1.csv", "35", "filter", "", ""),
        ("policies1.csv", "39", "exit_before_entry", "", ""),
        ("policies2.csv", "2", "later_source", "policies1.csv", "32"),
        ("claims1.csv", "5", "cancelled_claim", "", ""),
        ("claims1.csv", "7", "soon_after_exit", "", ""),
        ("claims1.csv", "8", "outside_cover", "", ""),
        ("claims1.csv", "9", "ambiguous_life", "", ""),
        ("claims1.csv", "10", "no_policy", "", ""),
        ("claims1.csv", "11", "outside_window", "", ""),
        ("claims1.csv", "12", "policy_excluded", "", ""),
        ("claims1.csv", "13", "policy_quarantined", "", ""),
        ("claims1.csv", "14", "cancelled_claim", "", ""),
        ("claims2.csv", "2", "same_death", "claims1.csv", "2"),
        ("claims2.csv", "3", "later_source", "claims1.csv", "14"),
    ]
    merged = result.audit("merged.csv").filter(life_id="gap")
    assert merged.select("row_number", "prevailing_row").rows() == [("3", "2")]


def test_each_distinct_death_has_one_fate_and_the_lost_ones_stop_the_run(result):
    assert result.fates == {
        "counted": 7,
        "outside_window": 3,
        "excluded": 1,
        "quarantined": 3,
        "no_policy": 1,
        "soon_after_exit": 1,
        "outside_cover": 1,
    }
    lost = result.verdict("lost_deaths")
    assert (lost.measure.count, lost.measure.total, lost.stops) == (6, 13, True)
    assert any("max_lost_deaths" in str(gate) for gate in result.consolidated.failed_gates)


def test_a_placeholder_identifier_joins_nobody(result):
    assert spells_of(result, "000000")["birth_date"].to_list() == [dt.date(1940, 6, 1)]
    assert result.contracts.filter(policy_id="=1+1")["life_id"].to_list() == [None]


def test_contracts_in_force_at_the_end_of_the_valuation_date(result):
    sound = result.contracts.filter(pl.col("quarantined").is_null())
    assert sound["policy_id"].to_list() == [
        *("g2", "k1", "c1", "d1", "m1", "x1", "j1", "j1", "r2", "z1", "wd", "=1+1")
    ]
    doubtful = result.contracts.drop_nulls("quarantined")
    assert doubtful.select("policy_id", "quarantined", "birth_date").rows() == [
        ("u2", "death_without_date", None),
        ("q1", "entry_before_birth", None),
    ]
    assert result.consolidated.tallies["exits_on_day"]["exits"].item() == 1


def test_headcounts_reconcile(result):
    years = result.consolidated.tallies["headcounts"]
    closing = pl.col("opening") + pl.col("entries") - pl.col("exits") - pl.col("deaths")
    assert years.select(closing).to_series().equals(years["closing"])
    assert years["deaths"].to_list() == [1, 4, 2]
    assert years["opening"][1:].to_list() == years["closing"][:-1].to_list()


def test_a_death_reported_after_as_of_is_unknown_even_to_the_policy_file(tmp_path):
    result = consolidated(
        tmp_path,
        observation={"as_of": dt.date(2021, 1, 31)},
        policies="""
            policy_id,birth_date,entry_date,exit_date,exit_reason
            1,1950-06-01,2010-01-01,2020-12-01,death
            2,1950-06-01,2010-01-01,2020-12-01,death
        """,
        claims="""
            policy_id,death_date,report_date
            1,2020-12-01,2021-01-31
            2,2020-12-01,2021-02-01
        """,
        contracts="""
            policy_id,birth_date,entry_date,exit_date,amount
            1,1950-06-01,2010-01-01,,10
            2,1950-06-01,2010-01-01,,10
            2,1950-06-01,2010-01-01,,10
            3,,2010-01-01,,10
            4,1950-06-01,2010-01-01,2020-12-31,10
            5,1950-06-01,2010-01-01,,
            5,1950-06-01,2010-01-01,,3
        """,
    )
    assert result.cover == ["2018-01-01..2020-12-01†", WHOLE]
    assert result.rules("claims") == {"used": 1, "after_as_of": 1}
    assert result.contracts.select("policy_id", "quarantined").rows() == [
        ("2", None),
        ("3", "missing_birth_date"),
        ("5", None),
        ("5", None),
    ]
    assert result.verdict("repeated_contracts").measure.count == 1
    assert result.rules("contracts") == {
        "used": 3,
        "life_dead": 1,
        "duplicate": 1,
        "missing_birth_date": 1,
        "not_in_force": 1,
    }


def test_a_listed_contract_that_is_marked_dead_is_never_valued(tmp_path):
    result = consolidated(
        tmp_path,
        policies="""
            policy_id,birth_date,entry_date
            0,1950-06-01,2010-01-01
        """,
        contracts="""
            policy_id,life_id,birth_date,exit_date,exit_reason,amount
            1,undated,1950-06-01,,death,10
            2,dated,1950-06-01,2020-03-01,death,10
            3,dated,1950-06-01,,,10
            4,dies_later,1950-06-01,2021-03-01,death,10
        """,
    )
    assert result.contracts.select("policy_id", "quarantined").rows() == [
        ("1", "death_without_date"),
        ("4", None),
    ]
    assert result.rules("contracts") == {
        "used": 1,
        "death_without_date": 1,
        "not_in_force": 1,
        "life_dead": 1,
    }


def test_a_filter_does_not_hide_a_row_that_cannot_be_read(tmp_path):
    rows = """
        policy_id,birth_date,entry_date,exit_date,country
        kept,1950-06-01,2010-01-01,2019-01-01,FR
        early,1950-06-01,1980-01-01,2019-01-01,FR
        open,1950-06-01,2010-01-01,,FR
        abroad,1950-06-01,??,2019-01-01,DE
        unreadable_entry,1950-06-01,??,2019-01-01,FR
        unreadable_exit,1950-06-01,2010-01-01,??,FR
        blank_entry,1950-06-01,,2019-01-01,FR
    """
    keep = {"country": "FR", "entry_date": {"min": dt.date(1990, 1, 1)}}
    result = consolidated(
        tmp_path, policies={"rows": rows, "keep": keep, "exclude": {"exit_date": ""}}
    )
    assert result.rules() == {"used": 1, "filter": 3, "unreadable": 2, "missing_entry_date": 1}


@pytest.mark.parametrize(
    ("claimed", "fate", "warned"),
    [
        ("2039-05-01", "counted", False),
        ("2012-05-01", "outside_window", True),
        ("2017-12-01", "outside_window", False),
        ("2009-05-01", "quarantined", False),
    ],
)
def test_a_mistyped_claim_does_not_erase_a_death_in_silence(tmp_path, claimed, fate, warned):
    result = consolidated(
        tmp_path,
        policies="""
            policy_id,birth_date,entry_date,exit_date,exit_reason
            1,1950-06-01,2010-01-01,2019-05-01,death
        """,
        claims=f"policy_id,death_date\n1,{claimed}",
        observation={"as_of": dt.date(2021, 3, 31)},
    )
    assert result.fates == {fate: 1}
    assert ("overruled_deaths" in result.codes) is warned


def test_a_death_that_a_later_snapshot_withdraws_is_counted(tmp_path):
    result = consolidated(
        tmp_path,
        policies="""
            policy_id,birth_date,entry_date,exit_date,exit_reason,snapshot_date
            1,1950-06-01,2010-01-01,2019-05-01,death,2019-12-31
            2,1950-06-01,2010-01-01,2019-05-01,death,2019-12-31
            1,1950-06-01,2010-01-01,2019-05-01,death,2020-12-31
            2,1950-06-01,2010-01-01,2019-05-01,other,2020-12-31
        """,
    )
    measure = result.verdict("overruled_deaths").measure
    assert (measure.count, measure.total) == (1, 2)


def test_a_claim_both_cancelled_and_open_and_a_lapse_without_date_are_warned_of(tmp_path):
    result = consolidated(
        tmp_path,
        policies="""
            policy_id,birth_date,entry_date,exit_date,exit_reason
            1,1950-06-01,2010-01-01,,active
            2,1950-06-01,2010-01-01,,
            3,1950-06-01,2010-01-01,,Résilié
            4,1950-06-01,2010-01-01,2019-01-01,lapse
        """,
        claims="""
            claim_id,policy_id,death_date,status
            a,1,2019-05-01,pending
            a,1,2019-05-01,cancelled
            b,2,2019-05-01,cancelled
            c,2,2019-05-02,paid
        """,
    )
    assert result.verdict("cancelled_and_open").measure.count == 1
    [undated] = [str(finding) for finding in result.findings if finding.code == "undated_exits"]
    assert ": 1 row gives a lapse" in undated


def test_deaths_are_split_by_their_policy_s_status_and_never_by_their_claim_s(tmp_path):
    policies = pl.DataFrame(
        {"policy_id": ["a", "b"], "birth_date": "1950-06-01", "entry_date": "2010-01-01"}
    )
    claims = policies.select(
        "policy_id", death_date=pl.lit("2019-03-03"), status=pl.lit("paid"), cause=pl.lit("illness")
    )
    settings = {"claims": claims, "late_claims": {"by": ["status", "cause"]}}
    with pytest.raises(InputError, match=r"by the `status` of claims1\.csv"):
        consolidated(tmp_path, policies=policies, **settings)
    policies = policies.with_columns(status=pl.Series(["retired", None]))
    spells = consolidated(tmp_path, policies=policies, **settings).spells
    assert sorted(spells["by_status", "by_cause"].rows()) == [
        ("retired", "illness"),
        ("unknown", "illness"),
    ]
