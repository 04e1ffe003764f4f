"""The exit of a first-death policy is one death."""

import datetime as dt

import polars as pl
import pytest

from qxflow.tasks.develop import develop
from qxflow.tasks.estimate import estimate
from qxflow.tasks.expose import expose
from support.quality import computed, consolidated

HEADER = "policy_id,life_id,birth_date,sex,entry_date,exit_date,exit_reason"
BOTH_ROWS = f"""{HEADER}
    J,he,1940-06-01,M,2010-01-01,2019-05-01,death
    J,she,1946-06-01,F,2010-01-01,2019-05-01,death"""
OPEN = BOTH_ROWS.replace("2019-05-01,death", ",")
# Six years apart, and four more for her sex.
HIS = 1.1**10 / (1 + 1.1**10)


def deaths(tmp_path, policies, claims=None, joint="first_death", **settings):
    """By year of birth: the share of a death, and the last day exposed."""
    settings |= {"claims": f"policy_id,life_id,death_date,report_date\n{claims}"} if claims else {}
    result = consolidated(
        tmp_path, policies=policies, deaths={"joint": joint}, partitions=4, **settings
    )
    assert not result.consolidated.failed_gates
    spells = result.spells
    share = spells.get_column("death_share", default=spells["died"].cast(float)).fill_null(0)
    rows = spells.select(pl.col("birth_date").dt.year(), share, pl.col("end").cast(str)).rows()
    return {born: (pytest.approx(share, abs=1e-3), end) for born, share, end in rows}


@pytest.mark.parametrize(
    ("policies", "claims", "his", "hers"),
    [
        (BOTH_ROWS, None, HIS, 1 - HIS),
        (OPEN, "J,,2019-05-01,2019-06-01", HIS, 1 - HIS),
        (BOTH_ROWS, "J,she,2019-05-01,2019-06-01", 0, 1),
        (OPEN, "J,she,2019-05-01,2019-06-01", 0, 1),
        (BOTH_ROWS, "J,she,2019-05-01,2019-06-01\nJ,he,2019-05-01,2019-06-01", 1, 1),
        (BOTH_ROWS.replace("2019-05-01,death", ",", 1), "J,,2019-05-01,2019-06-01", 0, 1),
        # His own death, a year later, is not this policy's, and is not lost either.
        (BOTH_ROWS, "J,he,2020-05-01,2020-06-01", 0, 1),
    ],
)
def test_one_death_is_counted_and_the_other_life_censored(tmp_path, policies, claims, his, hers):
    day = "2019-05-01"
    assert deaths(tmp_path, policies, claims) == {1940: (his, day), 1946: (hers, day)}


def test_another_policy_says_who_died_and_the_survivor_s_goes_on(tmp_path):
    policies = f"""{BOTH_ROWS}
        hers,she,1946-06-01,F,2010-01-01,2019-05-01,death
        his,he,1940-06-01,M,2010-01-01,,"""
    assert deaths(tmp_path, policies) == {1940: (0, "2020-12-31"), 1946: (1, "2019-05-01")}


def test_each_life_counts_both(tmp_path):
    day = "2019-05-01"
    assert deaths(tmp_path, BOTH_ROWS, joint="each_life") == {1940: (1, day), 1946: (1, day)}


def test_a_claim_reported_after_the_extracts_date_hides_the_exit_of_both(tmp_path):
    then = {"observation": {"as_of": dt.date(2020, 12, 31)}}
    found = deaths(tmp_path, BOTH_ROWS, "J,,2019-05-01,2021-06-01", **then)
    assert found == dict.fromkeys((1940, 1946), (0, "2020-12-31"))


def test_a_shared_death_is_shared_in_every_count_and_estimator(tmp_path):
    others = "".join(
        f"\nS{born}{n},S{born}{n},{born}-06-01,M,2010-01-01,,"
        for born in (1940, 1946)
        for n in range(9)
    )
    policies = BOTH_ROWS + others
    result = consolidated(
        tmp_path,
        policies={"rows": policies, "constants": {"amount": 100}},
        deaths={"joint": "first_death"},
        crude={"estimator": "kaplan_meier"},
    )
    assert (result.fates, "joint_deaths_shared" in result.codes) == ({"counted": 1}, True)
    stages = {"consolidated": result.consolidated}
    for stage in (expose, develop, estimate):
        stages[stage.gives] = computed(stage, result.study, tmp_path, **stages)
    cells = stages["developed"].experience.frame.filter(pl.col("deaths") > 0)
    assert cells["age"].to_list() == [72, 78]
    assert cells["deaths"].to_list() == pytest.approx([1 - HIS, HIS], abs=1e-3)
    assert cells["deaths_amount"].to_list() == pytest.approx(100 * cells["deaths"])
    [rates] = stages["estimated"].rates.values()
    assert rates.filter(pl.col("qx") > 0)["qx"].to_list() == pytest.approx(cells["deaths"] / 10)


def test_a_couple_may_be_in_two_sources(tmp_path):
    _, his, hers = BOTH_ROWS.splitlines()
    files = [f"{HEADER}\n{row}" for row in (his, hers)]
    assert deaths(tmp_path, files) == {1940: (HIS, "2019-05-01"), 1946: (1 - HIS, "2019-05-01")}


@pytest.mark.parametrize(
    "other",
    [
        "J,renumbered,1940-06-01,M,2010-01-01",
        "J,renumbered,1941-01-06,M,2010-01-01",
        "J,he,1950-06-01,M,2010-01-01",
        "J,stranger,1946-06-01,F,2012-03-01",
    ],
)
def test_a_migration_or_a_clash_of_numbers_makes_no_couple(tmp_path, other):
    files = [f"{HEADER}\n{row},," for row in ("J,he,1940-06-01,M,2010-01-01", other)]
    contracts = consolidated(tmp_path, policies=files).contracts
    assert set(contracts["record_couple"]) == {None}


@pytest.mark.parametrize(
    ("policies", "claims"),
    [
        (BOTH_ROWS, None),
        (OPEN, "J,,2019-05-01,2019-06-01"),
        (BOTH_ROWS, "J,ex,2018-09-01,2018-10-01"),
    ],
)
def test_the_couple_is_the_two_lives_covered_at_the_death(tmp_path, policies, claims):
    policies = policies.replace("F,2010-01-01", "F,2018-02-15")
    policies += "\nJ,ex,1943-06-01,F,2010-01-01,2018-03-01,lapse"
    policies += "\nown,ex,1943-06-01,F,2018-03-02,2018-09-01,lapse"
    day = "2019-05-01"
    expected = {1940: (HIS, day), 1946: (1 - HIS, day)}
    ex_died = "ex" in (claims or "")
    assert deaths(tmp_path, policies, claims) == expected | {1943: (ex_died * 1, "2018-09-01")}


def test_three_lives_covered_together_are_a_group(tmp_path):
    policies = f"{BOTH_ROWS}\nJ,third,1943-06-01,F,2010-01-01,2018-03-01,lapse"
    assert [share for share, _ in deaths(tmp_path, policies).values()].count(1) == 2


def test_a_claim_is_not_shared_with_a_life_that_has_left(tmp_path):
    policies = OPEN.replace("M,2010-01-01,,", "M,2010-01-01,2018-03-01,lapse")
    found = deaths(tmp_path, policies, "J,,2019-05-01,2019-06-01")
    assert found == {1940: (0, "2018-03-01"), 1946: (1, "2019-05-01")}


def test_a_claim_dates_both_shares_of_its_death(tmp_path):
    rows = [f"{row},2018-12-31" for row in OPEN.splitlines()[1:]]
    rows += [f"{row},2019-12-31" for row in BOTH_ROWS.splitlines()[1:]]
    result = consolidated(
        tmp_path,
        policies="\n".join([f"{HEADER},snapshot_date", *rows]),
        claims="policy_id,death_date,report_date\nJ,2019-05-01,2019-06-01",
        deaths={"joint": "first_death"},
    )
    assert result.fates == {"counted": 1}
    assert result.verdict("dated_by_snapshot").measure.count == 0


def test_a_claim_that_names_no_life_stops_with_the_key_that_settles_it(tmp_path):
    result = consolidated(tmp_path, policies=OPEN, claims="policy_id,death_date\nJ,2019-05-01")
    assert 'joint = "first_death"' in str(result.consolidated.failed_gates[0])
