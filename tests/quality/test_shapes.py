"""Extracts in shapes that insurers send, where a plausible number could be a wrong one."""

import datetime as dt
from dataclasses import make_dataclass

import pytest

from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.stage_result import StageResult
from qxflow.release.run_results import QualityResults
from qxflow.report.pages import quality_page
from support.quality import consolidated

POLICIES = """
    policy_id,birth_date,entry_date,exit_date,maturity_date
    closed_by_claim,1941-06-01,2010-01-01,2019-03-03,2020-06-30
    expires_later,1942-06-01,2010-01-01,2019-09-30,
    two_states,1943-06-01,2010-01-01,,
    two_states,1943-06-01,2010-01-01,2019-03-03,
    reinstated,1944-06-01,2010-01-01,2019-03-03,
    reinstated,1944-06-01,2020-01-01,,
"""
CLAIMS = """
    policy_id,death_date,report_date,status
    closed_by_claim,2019-03-03,2019-04-01,paid
    closed_by_claim,2019-03-03,2019-04-01,ZZ
    expires_later,2019-03-03,1900-01-01,
"""


@pytest.fixture(scope="module")
def extracts(tmp_path_factory):
    return consolidated(tmp_path_factory.getbasetemp(), policies=POLICIES, claims=CLAIMS)


def test_an_exit_on_the_day_of_death_was_not_planned(extracts):
    deaths = extracts.spells.filter("died")
    assert deaths["planned_end"].to_list() == [dt.date(2020, 6, 30), dt.date(2019, 9, 30)]


def test_a_placeholder_for_a_report_date_does_not_lose_the_death(extracts):
    assert extracts.fates == {"counted": 2}
    assert extracts.spells.filter("died")["report_date"].to_list() == [dt.date(2019, 4, 1), None]


def test_an_unknown_status_is_not_reported_as_a_blank_one_that_counts(extracts):
    assert dict(extracts.consolidated.tallies["statuses"].rows()) == {"paid": 1, None: 1}


def test_a_failed_gate_names_the_field_that_cannot_be_read(extracts):
    [gate] = extracts.consolidated.failed_gates
    assert "(a value cannot be read in status: 1)" in str(gate)


def test_the_quality_report_leaves_out_what_later_stages_find(extracts):
    later = StageResult(findings=(Finding("closure_early", Message("About the table.")),))
    whole = make_dataclass("Whole", ["closed"], bases=(QualityResults,), frozen=True)
    results = whole(closed=later, **vars(extracts))
    assert later.findings[0] in results.findings
    assert "About the table." not in quality_page(results)


def test_states_of_one_policy_taken_for_spells_are_warned_of(extracts):
    assert extracts.verdict("open_and_ended").measure.count == 1
    assert "open_and_ended" in extracts.codes


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    contracts = """
        policy_id,birth_date,entry_date
        lapsed,1950-06-01,2010-01-01
        migrated,1950-06-01,2019-01-01
        older,1950-06-01,2012-01-01
        dead,1950-06-01,2010-01-01
        leaves_later,1950-06-01,2010-01-01
    """
    movements = """
        policy_id,birth_date,entry_date,exit_date,exit_reason
        lapsed,1950-06-01,2010-01-01,2019-01-01,lapse
        migrated,1950-06-01,2010-01-01,,
        older,1950-06-01,2010-01-01,,
        dead,1950-06-01,2010-01-01,2019-01-01,death
        leaves_later,1950-06-01,2010-01-01,2020-12-31,lapse
    """
    other_system = """
        policy_id,birth_date,entry_date,exit_date,amount
        perhaps_dead,1950-06-01,2010-01-01,2019-01-01,0
        alive,1950-06-01,2010-01-01,,10
    """
    return consolidated(
        tmp_path_factory.getbasetemp(), policies=[contracts, movements, other_system]
    )


def counts(result, check):
    """By source, for those that fail the check."""
    failed = [v.measure for v in result.consolidated.verdicts if not v.passed]
    return {measure.source: measure.count for measure in failed if measure.check == check}


def test_dates_that_only_a_later_source_gives_are_not_lost_in_silence(sources):
    assert counts(sources, "overruled_dates") == {"": 2}


def test_a_source_whose_deaths_would_pass_for_exits_is_warned_of(sources):
    assert counts(sources, "exits_without_deaths") == {"policies_3": 1}


def test_a_zero_amount_is_warned_of_like_a_blank_one(sources):
    assert counts(sources, "missing_amount")["policies_3"] == 1


SNAPSHOTS = """
    snapshot_date,life_id,birth_date,entry_date,sex,plan,amount
    2019-12-31,moves,1950-06-01,2010-01-01,M,a,1
    2020-12-31,moves,1950-06-01,2010-01-01,M,b,1
    2017-12-31,moved_before,1950-06-01,2010-01-01,M,a,1
    2020-12-31,moved_before,1950-06-01,2010-01-01,M,b,1
    2019-12-31,corrected,1950-06-01,2010-01-01,M,,1
    2020-12-31,corrected,1950-06-01,2010-01-01,F,b,1
    2020-12-31,two_annuities,1950-06-01,2010-01-01,F,b,1
    2020-12-31,two_annuities,1950-06-01,2015-01-01,F,b,2
"""


@pytest.fixture(scope="module")
def snapshots(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    return consolidated(folder, policies=SNAPSHOTS, segments=["sex", "plan"])


def test_a_segment_that_changes_between_snapshots_is_warned_of(snapshots):
    assert snapshots.verdict("segment_changes").measure.count == 1
    assert "segment_changes" in snapshots.codes


def test_amounts_that_one_snapshot_does_not_add_are_warned_of(snapshots):
    assert snapshots.contracts.filter(life_id="two_annuities")["amount"].to_list() == [2]
    assert snapshots.verdict("overlapping_rows").measure.count == 1


def test_claims_that_share_no_identifier_with_the_policies_are_refused_at_once(tmp_path):
    with pytest.raises(InputError, match=r"claims1.csv .* 'policy_id', which no policy file has"):
        consolidated(tmp_path, policies=SNAPSHOTS, claims=CLAIMS)
