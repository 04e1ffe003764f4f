"""Issue ages: their basis, the birth dates imputed from them, and counts by policy year."""

import datetime as dt
import random

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.tasks.expose import expose
from support.quality import computed, consolidated

BY_DURATION = {"decrements": ["lapse"]}


def births(outcome):
    return [str(day) for day in outcome.spells["birth_date"]]


def book(age, size=300):
    """`age` gives the stated age from the exact one."""
    chance, issued = random.Random(1), dt.date(2015, 6, 1)
    days = [chance.randint(30 * 365, 60 * 365) for _ in range(size)]
    return pl.DataFrame(
        {
            "policy_id": range(1, size + 1),
            "birth_date": [issued - dt.timedelta(n) for n in days],
            "entry_date": issued,
            "issue_age": [age(n / 365.25) for n in days],
        }
    )


@pytest.mark.parametrize("basis", ["last", "nearest"])
def test_without_birth_dates_lives_are_born_on_an_anniversary_of_issue(tmp_path, basis):
    policies = "policy_id,issue_date,issue_age\n1,2015-01-01,40\n2,2016-02-29,41"
    outcome = consolidated(tmp_path, policies=policies, age_basis=basis)
    assert births(outcome) == ["1975-01-01", "1975-02-28"]
    assert outcome.consolidated.age_basis == outcome.consolidated.issue_age_basis == basis
    assert outcome.contracts["issue_age"].to_list() == [40, 41]
    assert outcome.verdict("born_on_1_january").measure.count == 0
    assert "birth_dates_imputed" in outcome.codes


@pytest.mark.parametrize(("basis", "born"), [("last", "1974-09-10"), ("nearest", "1975-03-10")])
def test_beside_birth_dates_an_age_last_birthday_gains_half_a_year(tmp_path, basis, born):
    policies = """policy_id,birth_date,entry_date,issue_age
        1,,2015-03-10,40
        2,1970-06-01,2015-03-10,"""
    outcome = consolidated(tmp_path, policies=policies, age_basis=basis, **BY_DURATION)
    assert births(outcome) == [born, "1970-06-01"]
    assert outcome.consolidated.age_basis == "nearest"
    assert outcome.contract_spells["issue_age"].to_list() == [40, 44 + (basis == "nearest")]


def test_imputed_dates_make_no_conflict_and_give_way_to_a_true_one(tmp_path):
    policies = """policy_id,life_id,birth_date,entry_date,exit_date,issue_age
        1,a,,2010-03-10,,40
        2,a,,2012-09-10,,42
        3,b,,2010-03-10,,40
        4,b,1969-12-01,2012-09-10,,42
        5,c,,2010-03-10,2018-12-31,40
        5,c,,2019-01-01,,40"""
    outcome = consolidated(tmp_path, policies=policies, **BY_DURATION)
    assert outcome.rules() == {"used": 6}
    assert births(outcome) == ["1969-09-10", "1969-12-01", "1969-09-10"]
    assert outcome.spells["birth_imputed"].to_list() == [True, False, True]
    assert outcome.contract_spells["issue_age"].to_list() == [40, 42, 40, 42, 40, 40]
    assert not outcome.codes & {"birth_date_differs", "issue_ages_differ"}
    assert "issue_age_basis_assumed" in outcome.codes


def test_constants_stand_in_as_columns_do(tmp_path):
    constants = {"issue_date": "2015-03-01", "issue_age": 40}
    outcome = consolidated(tmp_path, policies={"rows": "policy_id,x\n1,a", "constants": constants})
    assert births(outcome) == ["1975-03-01"]


def test_one_identifier_with_ages_far_apart_is_reported(tmp_path):
    policies = "policy_id,life_id,entry_date,issue_age\n1,a,2010-03-10,40\n2,a,2011-03-10,30"
    assert "issue_ages_differ" in consolidated(tmp_path, policies=policies).codes


def test_imputed_dates_neither_link_strangers_nor_show_them_for_twins(tmp_path):
    rows = [
        (
            n + 1,
            "Doe",
            "Jo",
            dt.date(2015, 1, 1),
            20 + n // 4 % 60,
            dt.date(2018, 1, 1) + dt.timedelta(n // 4),
        )
        for n in range(240)
    ]
    names = ["policy_id", "last_name", "first_name", "entry_date", "issue_age", "death_date"]
    policies = pl.DataFrame(rows, names, orient="row").with_columns(birth_date=None)
    outcome = consolidated(tmp_path, policies=policies, age_basis="last", linkage={})
    assert outcome.consolidated.lives == 240
    exposed = computed(expose, outcome.study, tmp_path, consolidated=outcome.consolidated)
    assert exposed.experience.dispersion == 1


def test_a_death_reaches_a_listed_contract_whose_birth_date_is_imputed(tmp_path):
    policies = """policy_id,life_id,birth_date,entry_date,death_date
        1,a,1960-04-02,2010-01-01,2019-05-05"""
    contracts = "policy_id,life_id,issue_date,issue_age\n2,a,2015-08-01,55\n3,b,2015-08-01,55"
    outcome = consolidated(tmp_path, policies=policies, contracts=contracts)
    assert outcome.rules("contracts") == {"used": 1, "life_dead": 1}
    assert outcome.contracts.select("birth_date", "issue_age").rows() == [(dt.date(1960, 2, 1), 55)]


@pytest.mark.parametrize(
    ("age", "stated", "basis", "code"),
    [
        (round, None, "nearest", "age_basis_inferred"),
        (int, None, "last", "age_basis_inferred"),
        (lambda exact: round(exact, 2), None, "last", None),
        (round, "nearest", "nearest", None),
        (round, "last", "last", "age_basis_contradicted"),
        (int, "nearest", "nearest", "age_basis_contradicted"),
        (lambda exact: int(exact) + 1, None, "last", "age_basis_unclear"),
    ],
)
def test_the_basis_is_checked_against_the_birth_dates(tmp_path, age, stated, basis, code):
    outcome = consolidated(tmp_path, policies=book(age), age_basis=stated, **BY_DURATION)
    assert outcome.consolidated.issue_age_basis == basis
    assert {each for each in outcome.codes if "age_basis" in each} == ({code} - {None})


def test_a_few_rows_prove_no_basis(tmp_path):
    outcome = consolidated(tmp_path, policies=book(round, 8), **BY_DURATION)
    assert outcome.consolidated.issue_age_basis == "last"


FAULTY = """policy_id,birth_date,entry_date,issue_date,exit_date,issue_age
    1,1970-01-02,2015-06-01,2019-06-01,2019-01-01,49
    2,1970-01-02,2015-06-01,2015-06-01,,47
    3,1970-01-02,2015-06-01,2015-06-01,,46
    4,1970-01-02,2015-06-01,2015-06-01,,young
    5,1970-01-02,2015-06-01,2015-06-01,,-3
    6,,2015-06-01,2015-06-01,,45
    7,1970-01-02,2015-06-01,2019-06-01,,49"""


def test_faults_of_issue_have_their_rules_in_a_study_by_duration(tmp_path):
    outcome = consolidated(tmp_path, policies=FAULTY, **BY_DURATION)
    faults = ("issue_after_exit", "issue_age_at_odds", "unreadable", "impossible_age")
    assert outcome.rules() == {"used": 3, **dict.fromkeys(faults, 1)}
    assert outcome.cover[-1] == "2019-06-01..2020-12-31"
    assert "entry_before_issue" in outcome.codes


@pytest.mark.parametrize(
    "keys",
    [{}, {"segments": ["issue_age"]}, {"valuation": {"product": "annuity", "interest": 0.0}}],
)
def test_in_another_study_they_set_no_row_aside(tmp_path, keys):
    outcome = consolidated(tmp_path, policies=FAULTY, **keys)
    assert outcome.rules() == {"used": 6, "missing_birth_date": 1}
    assert outcome.cover[-1] == "2018-01-01..2020-12-31"


def test_issue_age_and_duration_remain_columns_like_any_other(tmp_path):
    rows = """policy_id,birth_date,entry_date,issue_age,duration
        1,1970-01-02,2015-06-01,40-49,long
        2,1960-01-02,2015-06-01,50-59,short"""
    source = {"rows": rows, "keep": {"issue_age": "40-49"}}
    outcome = consolidated(tmp_path, policies=source, segments=["issue_age", "duration"])
    assert outcome.spells.select("issue_age", "duration").rows() == [("40-49", "long")]
    with pytest.raises(InputError, match="In a study by duration, a segment cannot be called"):
        consolidated(tmp_path, policies=rows, segments=["duration"], **BY_DURATION)


COUNTS = """issue_age,duration,deaths,lapse_count,exposure
    40,2,1,10,100
    41,1,1,10,100
    41,2,2,30,200"""


@pytest.mark.parametrize(
    ("kind", "central", "initial"),
    [
        ("central", [100, 100, 200], [105, 105, 215]),
        ("initial", [99.5, 99.5, 199], [100, 100, 200]),
    ],
)
def test_counts_by_issue_age_and_duration(tmp_path, kind, central, initial):
    source = {"rows": COUNTS, "columns": {"lapse": "lapse_count"}, "exposure_type": kind}
    outcome = consolidated(tmp_path, counts=source, **BY_DURATION)
    counts = outcome.consolidated.counts
    cells = counts.select("age", "issue_age", "duration", "exits_lapse").rows()
    assert cells == [(41, 40, 2, 10), (41, 41, 1, 10), (42, 41, 2, 30)]
    assert counts["exposure"].to_list() == central
    assert counts["initial_exits_lapse"].to_list() == initial
    assert outcome.consolidated.age_basis == "last"
    assert outcome.verdict("pooled_cells").measure.count == 0


def test_a_later_source_of_counts_adds_other_policy_years_of_one_age(tmp_path):
    header = "issue_age,duration,deaths,exposure\n"
    sources = [header + "40,2,1,100", header + "41,1,3,100\n40,2,1,100"]
    outcome = consolidated(tmp_path, counts=sources, age_basis="nearest")
    assert outcome.consolidated.counts["deaths"].to_list() == [1, 3]
    assert outcome.consolidated.age_basis == "nearest"


def test_counts_by_age_ignore_these_columns_unless_the_study_uses_them(tmp_path):
    rows = "age,issue_age,duration,deaths,exposure\n41,40,2,1,100\n41,?,0,3,100\n42,9,,1,50"
    counts = consolidated(tmp_path, counts=rows).consolidated.counts
    assert counts.rows() == [(41, 4, 200), (42, 1, 50)]
    by_duration = consolidated(tmp_path, counts=rows, segments=["duration"]).consolidated.counts
    assert by_duration["duration"].to_list() == ["0", "2", "unknown"]


def test_counts_of_lapses_in_bands(tmp_path):
    rows = "issue_age,duration,lapse,exposure\n40-49,10,60,100\n70+,10,5,10\n40-49,13+,1,10"
    outcome = consolidated(tmp_path, counts=rows, **BY_DURATION)
    assert outcome.consolidated.counts.select("issue_age", "deaths").rows() == [(45, 0), (70, 0)]
    assert outcome.rules("counts") == {"used": 2, "band_of_durations": 1}
    assert {"issue_ages_banded", "durations_banded"} <= outcome.codes


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("issue_age,duration,deaths,lapse,exposure\n40,0,1,1,9", "count from 0"),
        ("issue_age,duration,deaths,lapse,exposure\n40,1.5,1,1,9", "not whole|fraction"),
        ("issue_age,duration,deaths,lapse,exposure\n40,1,1,-1,9", "negative number for 'lapse'"),
        ("issue_age,duration,deaths,lapse,exposure\n40,1,0,1,0", "exits but no exposure"),
        ("issue_age,duration,deaths,exposure\n40,1,1,9", "no column 'lapse'"),
        ("age,deaths,lapse,exposure\n40,1,1,9", "no column 'issue_age'"),
    ],
)
def test_unsound_counts_by_policy_year_are_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        consolidated(tmp_path, counts=rows, **BY_DURATION)
