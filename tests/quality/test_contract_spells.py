"""Each contract's spells, and the decrement by which it ends."""

import datetime as dt
import random
from collections import Counter

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.core.findings import Level
from support.data import data_file
from support.quality import WINDOW, consolidated

HEADER = "policy_id,life_id,birth_date,entry_date,exit_date,exit_reason"


def lapses(folder, policies, decrements=("lapse",), **settings):
    return consolidated(folder, policies=policies, decrements=decrements, **settings)


def exits(outcome):
    ended = outcome.contract_spells.filter("counts_contract").drop_nulls("exit")
    return [(str(end), name) for end, name in ended.select("end", "exit").rows()]


def finding(outcome, code):
    [found] = [each for each in outcome.findings if each.code == code]
    return found


def one_each(*reasons):
    rows = (f"{n},{n},1960-05-0{n},2015-01-01,2019-03-0{n},{r}" for n, r in enumerate(reasons, 1))
    return "\n".join((HEADER, *rows))


def test_a_study_by_age_has_no_contract_spells(tmp_path):
    assert consolidated(tmp_path, policies=one_each("lapse")).consolidated.contract_spells == ()


def test_usual_words_name_their_own_decrement_and_no_other(tmp_path):
    rows = one_each("Lapsed", "résiliation", "RACHAT", "Surrender", "transfer", "maturity")
    both = lapses(tmp_path, rows, ["lapse", "surrender"])
    assert [name for _, name in exits(both)] == ["lapse", "lapse", "surrender", "surrender"]
    one = lapses(tmp_path, rows)
    assert len(exits(one)) == 2
    assert one.rules() == {"used": 6}
    told = str(finding(one, "exit_codes_unclaimed"))
    assert "4 contracts" in told
    assert "they are 3" in told
    assert "'transfer'" in told


def test_listed_codes_prevail_over_usual_words(tmp_path):
    codes = {"exit_reason": {"death": ["D"], "lapse": ["L", "surrender"], "other": ["lapsed"]}}
    rows = one_each("L", "surrender", "lapsed", "D", "lapse")
    outcome = lapses(tmp_path, {"rows": rows, "codes": codes})
    assert [day for day, _ in exits(outcome)] == ["2019-03-01", "2019-03-02", "2019-03-05"]
    assert outcome.contract_spells["died"].sum() == 1
    assert finding(outcome, "planned_exits_censored").level == Level.NOTE


def test_a_decrement_that_no_row_has_is_named(tmp_path):
    outcome = lapses(tmp_path, one_each("lapse"), ["lapse", "disability"])
    assert "'disability'" in str(finding(outcome, "decrement_without_exits"))


@pytest.mark.parametrize(
    ("keys", "decrements", "words"),
    [
        ({"codes": {"exit_reason": {"lapse": ["L"]}}}, [], "name it in `decrements`"),
        ({"vanished": "lapsed"}, ["lapse"], "Did you mean 'lapse'"),
        ({}, ["death"], "always studied"),
        ({}, ["lapse", "Lapse"], "twice"),
        ({}, ["other"], "cannot name a decrement"),
    ],
)
def test_unfit_names_are_refused(tmp_path, keys, decrements, words):
    with pytest.raises(InputError, match=words):
        lapses(tmp_path, {"rows": one_each("lapse"), **keys}, decrements)


def test_a_filter_takes_a_decrement(tmp_path):
    source = {"rows": one_each("lapse", "surrender"), "exclude": {"exit_reason": "surrender"}}
    outcome = lapses(tmp_path, source, ["lapse", "surrender"])
    assert outcome.rules() == {"used": 1, "filter": 1}


def test_no_lapse_at_maturity_after_a_death_or_outside_the_window(tmp_path):
    policies = f"""{HEADER},maturity_date
        1,1,1960-01-02,2015-01-01,2019-01-01,lapse,2019-01-01
        2,2,1960-01-02,2015-01-01,2019-06-01,lapse,2019-01-01
        3,3,1960-01-02,2015-01-01,2019-06-01,lapse,
        4,4,1960-01-02,2015-01-01,2019-06-01,lapse,
        5,5,1960-01-02,2015-01-01,2021-01-01,lapse,
        6,6,1960-01-02,2015-01-01,2020-12-31,lapse,2030-01-01"""
    claims = "life_id,death_date\n3,2019-04-01\n4,2019-06-01"
    outcome = lapses(tmp_path, policies, claims=claims)
    assert exits(outcome) == [("2020-12-31", "lapse")]
    assert outcome.shown(outcome.contract_spells) == outcome.cover


def test_a_contract_ends_with_its_last_cover_and_adds_their_amounts(tmp_path):
    policies = f"""{HEADER},product,amount
        1,1,1960-01-02,2015-01-01,2020-06-30,lapse,term,100
        1,1,1960-01-02,2018-03-01,2019-02-28,lapse,rider,10
        1,1,1960-01-02,2018-03-01,2019-02-28,lapse,rider,10"""
    outcome = lapses(tmp_path, policies, analysis={"by": ["product", "amount"]})
    spells = outcome.contract_spells
    assert spells["amount"].to_list() == spells["by_amount"].to_list() == [100, 110, 100]
    assert set(spells.select("issue_date", "by_product").rows()) == {(dt.date(2015, 1, 1), "term")}
    assert exits(outcome) == [("2020-06-30", "lapse")]
    by_product = lapses(tmp_path, policies, segments=["product"])
    assert exits(by_product) == [("2019-02-28", "lapse"), ("2020-06-30", "lapse")]


def test_a_reinstatement_undoes_a_lapse_only_if_it_leaves_no_gap(tmp_path):
    policies = f"""{HEADER}
        1,1,1960-01-02,2015-01-01,2019-06-30,lapse
        1,1,1960-01-02,2019-07-01,,
        2,2,1960-01-02,2015-01-01,2019-06-29,lapse
        2,2,1960-01-02,2019-10-01,,"""
    outcome = lapses(tmp_path, policies)
    assert exits(outcome) == [("2019-06-29", "lapse")]
    assert set(outcome.contract_spells["issue_date"]) == {dt.date(2015, 1, 1)}


def test_a_joint_policy_lapses_once_and_not_when_a_life_leaves_or_dies(tmp_path):
    policies = f"""{HEADER}
        1,a,1960-01-02,2015-01-01,2019-06-30,lapse
        1,b,1962-01-02,2015-01-01,2019-06-30,lapse
        2,c,1960-01-02,2015-01-01,2018-12-31,lapse
        2,d,1962-01-02,2015-01-01,,
        3,e,1960-01-02,2015-01-01,2019-03-01,death
        3,f,1962-01-02,2015-01-01,2019-03-01,lapse"""
    for joint in ("first_death", "each_life"):
        outcome = lapses(tmp_path, policies, deaths={"joint": joint}, partitions=2)
        assert exits(outcome) == [("2019-06-30", "lapse")]
        counted = outcome.contract_spells.filter("counts_contract")
        days = (counted["end"] - counted["start"]).dt.total_days() + 1
        assert days.sum() == (365 + 181) + 1096 + (365 + 60)
        assert outcome.contract_spells["contract"].n_unique() == 3


SNAPSHOTS = """policy_id,birth_date,entry_date,exit_date,exit_reason,snapshot_date
    1,1960-01-02,2015-01-01,,,2018-12-31
    2,1960-01-02,2015-01-01,,,2018-12-31
    3,1960-01-02,2015-01-01,,,2018-12-31
    2,1960-01-02,2015-01-01,,,2020-12-31
    3,1960-01-02,2015-01-01,2020-02-01,lapse,2020-12-31"""


def test_a_vanished_contract_is_a_lapse_only_if_the_study_says_so(tmp_path):
    unsaid = lapses(tmp_path, {"rows": SNAPSHOTS, "vanished": "left"})
    assert exits(unsaid) == [("2020-02-01", "lapse")]
    assert finding(unsaid, "vanished_without_reason").level == Level.ALERT
    said = lapses(tmp_path, {"rows": SNAPSHOTS, "vanished": "lapse"})
    assert exits(said) == [("2019-12-31", "lapse"), ("2020-02-01", "lapse")]
    assert "vanished_without_reason" not in said.codes
    assert not said.consolidated.failed_gates


def test_snapshots_of_survivors_expose_a_contract_to_lapse_only_once_they_show_it(tmp_path):
    rows = """policy_id,birth_date,entry_date,snapshot_date
        1,1960-01-02,2015-01-01,2018-12-31
        2,1960-01-02,2015-01-01,2018-12-31
        2,1960-01-02,2015-01-01,2020-12-31"""
    claims = "policy_id,death_date\n2,2021-02-01"
    outcome = lapses(tmp_path, {"rows": rows, "vanished": "lapse"}, claims=claims)
    assert outcome.cover == ["2019-01-01..2019-12-31", "2019-01-01..2020-12-31"]
    assert exits(outcome) == [("2019-12-31", "lapse")]


def test_snapshots_that_keep_deaths_but_drop_lapses_expose_a_contract_once_they_show_it(tmp_path):
    rows = """policy_id,birth_date,entry_date,exit_date,exit_reason,snapshot_date
        1,1960-01-02,2018-03-01,,,2018-12-31
        2,1960-01-02,2018-03-01,,,2018-12-31
        3,1960-01-02,2018-03-01,2018-06-01,death,2018-12-31
        2,1960-01-02,2018-03-01,2020-05-01,death,2020-12-31"""
    outcome = lapses(tmp_path, {"rows": rows, "vanished": "lapse"})
    assert outcome.cover == ["2019-01-01..2019-12-31", "2019-01-01..2020-05-01†"]
    assert sum(outcome.fates.values()) == 2
    assert "observed_from_first_snapshot" in outcome.codes
    assert not outcome.consolidated.failed_gates
    showing = lapses(tmp_path, {"rows": SNAPSHOTS, "vanished": "lapse"})
    assert "observed_from_first_snapshot" not in showing.codes


def test_a_source_without_reasons_is_an_alert_until_it_states_one(tmp_path):
    bare = """policy_id,birth_date,entry_date,exit_date
        8,1960-01-02,2015-01-01,2019-08-01
        9,1960-01-02,2015-01-01,"""
    outcome = lapses(tmp_path, [one_each("lapse"), bare])
    alert = finding(outcome, "exits_without_reason")
    assert (alert.level, str(alert)[:22]) == (Level.ALERT, "policies_2: 1 contract")
    stated = {"rows": bare, "constants": {"exit_reason": "lapse"}}
    outcome = lapses(tmp_path, [one_each("lapse"), stated])
    assert len(exits(outcome)) == 2
    assert not outcome.codes & {"exits_without_reason", "undated_exits"}


def test_a_later_source_gives_the_reason_that_the_first_lacks(tmp_path):
    assert exits(lapses(tmp_path, [one_each(""), one_each("lapse")])) == [("2019-03-01", "lapse")]


def test_a_source_purged_of_its_lapses_is_an_alert_unless_an_archive_has_them(tmp_path):
    def book(first, ends):
        rows = (f"{n},{n},1960-01-02,2015-01-01,{ends(n)}" for n in range(first, first + 100))
        return "\n".join((HEADER, *rows))

    purged = book(1000, lambda _: ",")
    whole = book(100, lambda n: "2019-03-01,lapse" if n % 2 else ",")
    assert "policies_2" in str(finding(lapses(tmp_path, [whole, purged]), "source_without_exits"))
    archive = book(100, lambda _: "2019-03-01,lapse")
    assert "source_without_exits" not in lapses(tmp_path, [archive, purged]).codes


def test_factors_are_typed_by_all_their_values(tmp_path):
    policies = f"""{HEADER},score,region,signed,class
        1,1,1960-01-02,2015-01-01,,,"1,200",01,31/12/2014,1
        2,2,1960-01-02,2015-01-01,,,,75,02/01/2015,A"""
    by = ["score", "region", "signed", "class"]
    spells = consolidated(tmp_path, policies=policies, analysis={"by": by}).contract_spells
    assert spells.select(f"by_{name}" for name in by).rows() == [
        (1200.0, "01", dt.date(2014, 12, 31), "1"),
        (None, "75", dt.date(2015, 1, 2), "A"),
    ]


def test_a_factor_that_a_later_snapshot_restates_is_reported(tmp_path):
    policies = """policy_id,birth_date,entry_date,snapshot_date,plan,amount
        1,1960-01-02,2015-01-01,2018-12-31,full,1
        1,1960-01-02,2015-01-01,2020-12-31,reduced,2"""
    assert (
        "factor_changes" in consolidated(tmp_path, policies=policies, analysis={"by": "plan"}).codes
    )
    by_amount = consolidated(tmp_path, policies=policies, analysis={"by": "amount"})
    assert "factor_changes" not in by_amount.codes


def test_the_term_book_has_the_days_deaths_and_lapses_of_two_other_programs(tmp_path):
    window = {"start": dt.date(2015, 1, 1), "end": dt.date(2024, 12, 31)}
    outcome = lapses(tmp_path, data_file("term_book.csv.gz"), period=2024, observation=window)
    spells = outcome.contract_spells
    days = (spells["end"] - spells["start"]).dt.total_days() + 1
    assert (days.sum(), spells["died"].sum(), len(exits(outcome))) == (88_844_469, 2_093, 18_308)
    assert outcome.consolidated.issue_age_basis == "nearest"


@pytest.mark.parametrize("partitions", [1, 3])
def test_a_tangled_book_agrees_with_a_count_day_by_day(tmp_path, partitions):
    chance, rows, deaths = random.Random(partitions), [], {}
    first = dt.date(2017, 6, 1)
    for life in range(150):
        for policy in range(chance.randint(1, 2)):
            for product in chance.sample(["term", "rider", "waiver"], chance.randint(1, 3)):
                entry = first + dt.timedelta(100 * chance.randint(0, 8))
                end = entry + dt.timedelta(100 * chance.randint(1, 8) - 1)
                amount = chance.randint(1, 9)
                rows.append((f"P{life}-{policy}", f"L{life}", entry, end, product, amount))
        if chance.random() < 0.3:
            deaths[f"L{life}"] = first + dt.timedelta(chance.randint(810, 1400))
    names = ["policy_id", "life_id", "entry_date", "exit_date", "product", "amount"]
    policies = pl.DataFrame(rows, names, orient="row").with_columns(
        birth_date=dt.date(1960, 1, 2), exit_reason=pl.lit("lapse")
    )
    claims = pl.DataFrame(list(deaths.items()), ["life_id", "death_date"], orient="row")
    outcome = lapses(tmp_path, policies, claims=claims, partitions=partitions)

    held = Counter()
    for policy, life, entry, end, _, amount in rows:
        for day in pl.date_range(entry, min(end, deaths.get(life, end)), eager=True):
            held[policy, life, day] += amount
    seen = {key: n for key, n in held.items() if WINDOW["start"] <= key[2] <= WINDOW["end"]}
    last = [key for key in seen if (*key[:2], key[2] + dt.timedelta(1)) not in held]
    spells = outcome.contract_spells
    days = (spells["end"] - spells["start"]).dt.total_days() + 1
    assert days.sum() == len(seen)
    assert (days * spells["amount"]).sum() == sum(seen.values())
    ended = sorted(str(day) for _, life, day in last if day != deaths.get(life))
    assert sorted(day for day, _ in exits(outcome)) == ended
    assert spells.filter("died").height == len(last) - len(ended)
    assert spells.filter("died")["life"].n_unique() == outcome.spells["died"].sum()
