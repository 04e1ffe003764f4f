import datetime as dt

import polars as pl
import pytest

from qxflow.quality.as_of import snapshot_calendar
from support.quality import consolidated

# Each contract has its own year of birth, which tells its spells apart.
SNAPSHOTS = """
    snapshot_date,policy_id,birth_date,entry_date,exit_date,exit_reason,role,why,amount
    2018-12-31,late,1941-06-01,2010-01-01,,,,,1
    2019-12-31,late,1941-06-01,2010-01-01,2018-11-15,death,,,1
    2020-12-31,late,1941-06-01,2010-01-01,2018-11-15,death,,,1
    2018-12-31,revived,1942-06-01,2010-01-01,2018-05-01,death,,,1
    2019-12-31,revived,1942-06-01,2010-01-01,,,,,1
    2020-12-31,revived,1942-06-01,2010-01-01,,,,,1
    2018-12-31,shortened,1943-06-01,2010-01-01,,,,,1
    2019-12-31,shortened,1943-06-01,2018-03-01,2018-10-31,,,,1
    2020-12-31,retired,1944-06-01,2010-01-01,2020-03-31,,contributor,retirement,1
    2020-12-31,retired,1944-06-01,2020-06-01,,,pensioner,,7
    2020-12-31,just_retired,1945-06-01,2010-01-01,2020-11-30,,contributor,retirement,1
    2020-12-31,two_rows,1946-06-01,2018-02-01,2018-06-30,,,,1
    2020-12-31,two_rows,1946-06-01,2019-02-01,2019-06-30,,,,1
    2018-12-31,vanished,1947-06-01,2010-01-01,,,,,1
    2018-12-31,archived,1948-06-01,2010-01-01,,,,,1
    2020-12-31,widow,1949-06-01,2010-01-01,,,reversion,,1
    2018-12-31,first,1950-06-01,2010-01-01,2018-02-01,death,,,1
    2019-12-31,spoilt,1951-06-01,2010-01-01,,,,,1
    2020-12-31,spoilt,1951-06-01,2010-01-01,2009-01-01,,,,1
    2021-12-31,revived,1942-06-01,2010-01-01,2020-12-01,death,,,1
"""
ARCHIVE = """
    policy_id,birth_date,entry_date,exit_date,exit_reason,amount
    archived,1948-06-01,2010-01-01,2019-04-30,other,1
    stale,1952-06-01,2010-01-01,,,1
"""
WHOLE = "2018-01-01..2020-12-31"


def run(folder, **keys):
    live = {
        "rows": SNAPSHOTS,
        "exclude": {"role": "reversion"},
        "pensioners": {"role": "pensioner"},
        "retirements": {"why": "retirement"},
    }
    return consolidated(
        folder,
        policies=[live | keys, {"rows": ARCHIVE, "archive": True}],
        observation={"as_of": dt.date(2021, 3, 31)},
    )


def born_in(result, year):
    return result.spells.filter(pl.col("birth_date").dt.year() == year)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.getbasetemp())


@pytest.mark.parametrize(
    ("year", "cover"),
    {
        1941: ["2018-01-01..2018-11-15†"],
        1942: [WHOLE],
        1943: ["2018-03-01..2018-10-31"],
        1944: [WHOLE],
        1945: [WHOLE],
        1946: ["2018-02-01..2019-06-30"],
        1947: ["2018-01-01..2019-07-01"],
        1948: ["2018-01-01..2019-04-30"],
        1949: [],
        1951: [],
        1952: [],
    }.items(),
)
def test_cover(result, year, cover):
    assert result.shown(born_in(result, year)) == cover


def test_a_death_is_reported_by_the_first_snapshot_that_shows_it(result):
    assert born_in(result, 1941)["report_date"].to_list() == [dt.date(2019, 12, 31)]
    assert born_in(result, 1950)["report_date"].to_list() == [dt.date(2018, 12, 31)]
    assert result.consolidated.snapshots[0] == dt.date(2018, 12, 31)
    assert result.consolidated.as_of == dt.date(2020, 12, 31)


def test_a_pensioners_row_outranks_a_contributors(result):
    assert result.contracts.select("policy_id", "entry_date", "amount").rows() == [
        ("revived", dt.date(2010, 1, 1), 1),
        ("retired", dt.date(2010, 1, 1), 7),
        ("just_retired", dt.date(2010, 1, 1), 1),
    ]


def test_outcomes(result):
    assert result.rules() == {
        "used": 9,
        "earlier_snapshot": 6,
        "same_snapshot": 2,
        "later_source": 1,
        "after_as_of": 1,
        "filter": 1,
        "open_in_archive": 1,
        "exit_before_entry": 1,
    }


def test_vanished_contracts_stop_the_run_until_the_study_decides(result, tmp_path):
    verdict = result.verdict("vanished_contracts")
    assert (verdict.measure.count, verdict.measure.total, verdict.stops) == (1, 4, True)
    decided = run(tmp_path, vanished="in_force")
    assert "vanished_contracts" not in decided.codes
    assert decided.shown(born_in(decided, 1947)) == [WHOLE]
    assert "vanished" in decided.contracts["policy_id"]


def test_headcounts_as_shown_and_with_hindsight(result):
    tally = result.consolidated.tallies["snapshots"]
    shown = tally.pivot("move", index="date").fill_null(0)
    flows = pl.col("opening") + pl.col("entries") - pl.sum_horizontal("exits", "deaths", "vanished")
    assert shown.select(flows).to_series().to_list() == shown["closing"].to_list() == [4, 2, 3]
    assert shown["opening"].to_list() == [0, 4, 2]
    assert shown["hindsight"].to_list() == [6, 3, 3]


def test_calendar_leaves_out_a_mistyped_date_and_chains_sources_that_stop():
    dates = [dt.date(year, 12, 31) for year in (2018, 2019, 2020, 2202)]
    rows = pl.DataFrame(
        {"source": [0, 1, 1, 1], "snapshot_date": dates, "rows": [500, 500, 500, 1]}
    )
    assert snapshot_calendar(rows, dates[2])["next_snapshot"].to_list() == [*dates[1:3], None]


BOUGHT = """
    snapshot_date,policy_id,birth_date,entry_date,death_date
    2018-12-31,own,1941-06-01,2010-01-01,
    2019-12-31,own,1941-06-01,2010-01-01,2019-05-01
    2019-12-31,new,1942-06-01,2019-01-01,2019-05-01
    2019-12-31,bought_dead,1943-06-01,2010-01-01,2018-05-01
    2020-12-31,bought_dead,1943-06-01,2010-01-01,2018-05-01
    2019-12-31,bought,1944-06-01,2010-01-01,
    2020-12-31,bought,1944-06-01,2010-01-01,2020-05-01
    2018-12-31,first,1945-06-01,2010-01-01,2018-05-01
    2019-12-31,first,1945-06-01,2010-01-01,2018-05-01
"""


def report_years(result):
    return result.spells.sort("birth_date")["report_date"].dt.year().to_list()


def test_a_bought_book_is_warned_of_and_its_past_deaths_have_no_report_date(tmp_path):
    result = consolidated(tmp_path, policies=BOUGHT)
    assert report_years(result) == [2019, 2019, None, 2020, 2018]
    assert result.verdict("newcomers").measure.count == 2
    assert "newcomers" in result.codes


def test_snapshots_that_date_deaths_beside_claims_are_warned_of(tmp_path):
    claims = "policy_id,death_date,report_date\nbought,2020-05-01,2020-06-01"
    result = consolidated(tmp_path, policies=BOUGHT, claims=claims)
    assert report_years(result) == [2019, 2019, None, 2020, None]
    assert result.verdict("dated_by_snapshot").measure.count == 2
    assert "dated_by_snapshot" in result.codes
