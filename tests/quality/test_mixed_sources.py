"""Sources that are each sound, and mislead together."""

import datetime as dt

import polars as pl
import pytest

from qxflow.core.findings import Level
from support.quality import consolidated

COUPLES = """
    policy_id,life_id,role,birth_date,entry_date,death_date
    P1,A,main,1941-06-01,2010-01-01,
    P1,B,reversion,1942-06-01,2010-01-01,
    P2,C,main,1943-06-01,2010-01-01,2019-05-01
    P2,D,reversion,1944-06-01,2010-01-01,
    P3,E,main,1945-06-01,2010-01-01,
    P4,,main,1946-06-01,2010-01-01,
"""
LAPSE = dt.date(2020, 6, 1)
MAIN_LIVES = {"rows": COUPLES, "exclude": {"role": "reversion"}}


def count(result, check):
    found = result.verdict(check).measure.count
    assert (check in result.codes) == (found > 0)
    return found


def dead(result):
    return result.spells.filter("died")["birth_date"].dt.year().to_list()


def test_a_claim_on_a_couple_is_warned_of_unless_the_kept_life_shows_that_death(tmp_path):
    claims = "policy_id,death_date\nP1,2019-05-01\nP2,2019-05-01\nP3,2019-05-01"
    result = consolidated(tmp_path, policies=MAIN_LIVES, claims=claims)
    assert dead(result) == [1941, 1943, 1945]
    assert count(result, "presumed_lives") == 1


def test_a_claim_that_names_a_stranger_does_not_kill_the_policys_life(tmp_path):
    claims = "policy_id,life_id,death_date\nP3,spouse,2019-05-01\nP4,F,2019-05-01\nP1,A,2019-05-01"
    result = consolidated(tmp_path, policies=MAIN_LIVES, claims=claims)
    assert dead(result) == [1941, 1943, 1946]
    assert result.rules("claims") == {"used": 2, "no_policy": 1}
    assert count(result, "presumed_lives") == 0


def test_a_death_reaches_a_contract_to_value_that_numbers_its_lives_otherwise(tmp_path):
    contracts = "policy_id,life_id,birth_date\nP3,X,1945-06-01\nP3,spouse,1947-06-01"
    claims = "policy_id,death_date\nP3,2019-05-01"
    valuation = {"interest": 0.02}
    result = consolidated(
        tmp_path, policies=COUPLES, claims=claims, contracts=contracts, valuation=valuation
    )
    assert result.contracts["life_id"].to_list() == ["spouse"]


def test_what_a_later_snapshot_restates_is_counted(tmp_path):
    snapshots = """
        snapshot_date,policy_id,birth_date,entry_date,amount
        2018-12-31,renewed,1941-06-01,2010-01-01,100
        2019-12-31,renewed,1941-06-01,2010-01-01,100
        2020-12-31,renewed,1941-06-01,2020-01-01,100
        2019-12-31,mended,1942-06-01,2010-01-01,100
        2020-12-31,mended,1942-06-01,2012-01-01,103
        2019-12-31,indexed,1943-06-01,2010-01-01,100
        2020-12-31,indexed,1943-06-01,2010-01-01,103
    """
    result = consolidated(tmp_path, policies=snapshots)
    assert (count(result, "entry_moved"), count(result, "amount_changes")) == (0, 2)
    assert result.spells["first_entry"].dt.year().to_list() == [2010, 2012, 2010]
    assert "earlier_entry_kept" in result.codes


def test_a_day_weighs_the_amount_of_the_last_snapshot_before_it(tmp_path):
    snapshots = """
        snapshot_date,policy_id,birth_date,entry_date,death_date,amount
        2018-12-31,lives,1941-06-01,2018-12-01,,100
        2019-12-31,lives,1941-06-01,2018-12-01,,110
        2020-12-31,lives,1941-06-01,2018-12-01,,121
        2018-12-31,dies,1942-06-01,2018-12-01,,200
        2019-12-31,dies,1942-06-01,2018-12-01,,220
        2020-12-31,dies,1942-06-01,2018-12-01,2020-03-01,0
    """
    spells = consolidated(tmp_path, policies=snapshots).spells.sort("birth_date", "start")
    assert spells.select("start", "end", "amount", "died").rows() == [
        (dt.date(2018, 12, 1), dt.date(2019, 12, 31), 100, False),
        (dt.date(2020, 1, 1), dt.date(2020, 12, 31), 110, False),
        (dt.date(2018, 12, 1), dt.date(2019, 12, 31), 200, False),
        (dt.date(2020, 1, 1), dt.date(2020, 3, 1), 220, True),
    ]


def test_lives_and_policies_that_a_migration_renumbers_are_warned_of(tmp_path):
    header = "policy_id,life_id,birth_date,entry_date,amount"
    both = """
        same,A,1941-06-01,2010-01-01,100
        twins,T1,1944-06-01,2010-01-01,100
        twins,T2,1944-06-01,2010-01-01,100
    """
    new = f"""{header}{both}life,new_B,1942-06-01,2010-01-01,100
        new_policy,C,1943-06-01,2010-01-01,100
        rider,A,1941-06-01,2010-01-01,50"""
    old = f"""{header}{both}life,old_B,1942-06-01,2010-01-01,100
        old_policy,C,1943-06-01,2010-01-01,100"""
    result = consolidated(tmp_path, policies=[new, old], partitions=3)
    assert (count(result, "renumbered_lives"), count(result, "renumbered_policies")) == (1, 1)
    by_policy = [{"rows": rows, "columns": {"life_id": []}} for rows in (new, old)]
    assert "renumbered_lives" not in consolidated(tmp_path, policies=by_policy).codes


def book(name, lives, exit_date=None, born=1950):
    numbers = pl.int_range(lives, eager=True).cast(pl.String)
    return pl.DataFrame({"policy_id": name + numbers}).with_columns(
        birth_date=dt.date(born, 6, 1), entry_date=dt.date(2010, 1, 1), exit_date=exit_date
    )


@pytest.mark.parametrize(
    ("lives", "exit_date", "born", "warned"),
    [(100, LAPSE, 1950, 1), (5, LAPSE, 1950, 0), (100, LAPSE, 1990, 0), (100, None, 1950, 1)],
)
def test_a_source_that_the_claims_miss_is_named(tmp_path, lives, exit_date, born, warned):
    claims = book("A", 40).select("policy_id", death_date=dt.date(2019, 5, 1))
    policies = [book("A", 100), book("B", lives, exit_date, born)]
    result = consolidated(tmp_path, policies=policies, claims=claims, partitions=2)
    assert count(result, "deathless_sources") == warned
    assert not warned or "policies_2" in str(result.verdict("deathless_sources").measure.detail)


def test_an_old_system_listed_first_is_blamed_for_the_deaths_that_it_loses(tmp_path):
    header = "policy_id,birth_date,entry_date,exit_date,exit_reason\nP1,1941-06-01,2010-01-01,"
    old, new = header + "2018-12-31,transfer", header + "2020-05-01,death"
    result = consolidated(tmp_path, policies=[old, new])
    assert count(result, "overruled_dates") == 1
    assert "listed first" in str(result.consolidated.failed_gates[0])
    assert dead(consolidated(tmp_path, policies=[new, old])) == [1941]


def snapshots_of(policy, *dates):
    rows = (f"{date},{policy},1941-06-01,2010-01-01" for date in dates)
    return "\n".join(["snapshot_date,policy_id,birth_date,entry_date", *rows])


@pytest.mark.parametrize(
    ("dates", "warned"),
    [
        (("2019-12-31", "2020-06-30", "2020-12-31"), True),
        (("2020-01-03", "2020-12-31"), False),
        (("2017-12-31", "2018-12-31"), False),
    ],
)
def test_sources_on_different_calendars_are_warned_of(tmp_path, dates, warned):
    policies = [snapshots_of("A", "2019-12-31", "2020-12-31"), snapshots_of("B", *dates)]
    result = consolidated(tmp_path, policies=policies)
    assert ("snapshot_calendars_differ" in result.codes) == warned


def test_dated_claims_settle_calendars_that_share_no_snapshot(tmp_path):
    december = snapshots_of("A", "2019-12-31", "2020-12-31")
    june = snapshots_of("B", "2019-06-30", "2020-06-30", "2021-06-30")
    [stop] = map(str, consolidated(tmp_path, policies=[december, june]).consolidated.failed_gates)
    assert "[[claims]] with their report dates" in stop
    claims = "policy_id,death_date,report_date\nB,2020-09-01,2020-10-01"
    settled = consolidated(tmp_path, policies=[december, june], claims=claims)
    assert not settled.consolidated.failed_gates
    assert settled.cover == ["2018-01-01..2020-12-31", "2018-01-01..2020-09-01†"]


def test_a_source_whose_snapshots_end_early_is_asked_for_its_date(tmp_path):
    goes_on, stops = snapshots_of("A", "2019-12-31", "2020-12-31"), snapshots_of("B", "2019-12-31")
    key = "`extracted_on = 2019-12-31`"

    def run(**keys):
        return consolidated(tmp_path, policies=[goes_on, {"rows": stops, **keys}])

    [stop] = map(str, run().consolidated.failed_gates)
    assert key in stop
    [warning] = [f for f in run(vanished="left").findings if f.code == "vanished_left"]
    assert (warning.level, key in str(warning)) == (Level.WARNING, True)
    settled = run(extracted_on="2019-12-31")
    assert not settled.consolidated.failed_gates
    assert settled.cover == ["2018-01-01..2020-12-31", "2018-01-01..2019-12-31"]


def test_a_leaver_from_a_source_that_another_carries_on_has_only_vanished(tmp_path):
    first = snapshots_of("A", "2019-12-31") + "\n2019-12-31,B,1942-06-01,2010-01-01"
    result = consolidated(tmp_path, policies=[first, snapshots_of("A", "2020-12-31")])
    [stop] = map(str, result.consolidated.failed_gates)
    assert 'vanished = "left"' in stop


def test_beside_lists_of_the_living_the_first_archive_is_the_first_report(tmp_path):
    living = snapshots_of("A", "2018-12-31", "2019-12-31", "2020-12-31")
    exits = """
        snapshot_date,policy_id,birth_date,entry_date,death_date
        2019-12-31,B,1942-06-01,2010-01-01,2018-05-01
        2020-12-31,C,1943-06-01,2010-01-01,2019-05-01
    """
    result = consolidated(tmp_path, policies=[living, {"rows": exits, "archive": True}])
    assert result.spells["report_date"].dt.year().to_list() == [None, 2019, 2020]
    assert [date.year for date in result.consolidated.snapshots] == [2019, 2020]
