import datetime as dt
import json
import re

import numpy as np
import polars as pl
import pytest

from qxflow.core.catalogue import catalogue
from qxflow.core.errors import InputError
from qxflow.core.findings import Level
from qxflow.core.observation import Observation
from qxflow.core.paths import StudyPath
from qxflow.expectations.suites import read_suite, shipped
from qxflow.expectations.verdict import Judge
from qxflow.quality.as_of import extracts_date, window_findings
from qxflow.quality.checks import CHECKS
from qxflow.quality.oddities import deathless_ends, heaps, jumps
from qxflow.quality.outcomes import ROW_RULES
from qxflow.quality.result import Measure
from qxflow.quality.settings import Quality
from qxflow.quality.wording import findings_of
from qxflow.reading.sources import RowRules
from qxflow.report.pages import quality_page
from qxflow.sql.conditions import matches
from support.data import ROOT
from support.quality import WINDOW, consolidated

POLICIES = """
    birth_date,sex,entry_date,exit_date,amount,plan,score
    1900-01-01,M,2010-01-01,,10,it's,1
    1905-06-01,M,2010-01-01,,10,it's,1
    1950-01-01,,2010-01-01,5009-05-06,,it's,1
    1951-06-17,F,2010-01-01,2019-01-01,-5,<b>,1
    1951-06-17,F,2010-01-01,2019-01-01,-5,<b>,1
    1952-06-01,F,2010-01-01,2019-01-01,10,it's,9
    1953-06-01,F,2010-01-01,2019-01-01,10,other,1
    1954-06-01,F,2010-01-01,2019-01-01,10,,1
    1955-06-01,F,2010-01-01,2019-01-01,10,it's,1
"""
SUITE = """
expectations:
  - type: expect_column_values_to_be_between
    kwargs: {column: amount, min_value: 0}
    severity: warning
  - type: expect_column_values_to_not_be_null
    kwargs: {column: entry_date}
  - type: expect_column_values_to_not_be_null
    kwargs: {column: absent}
    description: No such column
  - type: expect_nothing_known
    kwargs: {column: amount}
    severity: info
  - type: expect_column_max_to_be_between
    kwargs: {column: birth_date, max_value: 1930-01-01}
    severity: warning
  - type: expect_column_values_to_be_between
    kwargs: {column: entry_date, min_value: 2000-01-01, max_value: "2015-01-01T00:00:00"}
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checks")
    (folder / "suite.yaml").write_text(SUITE)
    return consolidated(
        folder,
        segments="plan",
        policies={
            "rows": POLICIES,
            "name": "<i>book</i>",
            "keep": {"plan": ["it's", "<b>", ""]},
            "exclude": [
                {"score": {"min": 5}, "sex": "F"},
                {"birth_date": dt.date(1955, 6, 1)},
                {"plan": "'; DROP TABLE policies; --"},
            ],
        },
        quality={
            "exclude": "placeholder_birth_date",
            "thresholds": {"missing_sex": 0.5},
            "stop_on": "negative_amount",
            "suites": {"path": str(folder / "suite.yaml"), "on": "policies"},
        },
    )


@pytest.mark.parametrize(
    ("check", "count", "passed"),
    [
        ("placeholder_birth_date", 1, False),
        ("implausible_age", 2, False),
        ("born_on_1_january", 2, False),
        ("distant_exit", 1, False),
        ("missing_amount", 1, False),
        ("missing_segment", 1, False),
        ("missing_sex", 1, True),
        ("blank_exit", 2, True),
        ("repeated_without_identifier", 1, False),
        ("idle_filter", 1, False),
        ("quarantined_rows", 0, True),
    ],
)
def test_counts_and_verdicts(result, check, count, passed):
    assert (result.verdict(check).measure.count, result.verdict(check).passed) == (count, passed)


def test_suspicious_rows_stay_in_unless_the_study_excludes_them(result):
    assert result.rules() == {"used": 5, "suspicious": 1, "filter": 3}
    assert result.audit("suspicious.csv").filter(rule="distant_exit")["row_number"].item() == "4"


def test_a_studys_own_suite_and_an_error_counts_as_failed(result):
    own = [v for v in result.consolidated.verdicts if v.measure.check == "own_suite"]
    assert [(v.passed, v.errored, v.stops) for v in own] == [
        (False, False, False),
        (True, False, False),
        (False, True, True),
        (False, True, False),
        (False, False, False),
        (True, False, False),
    ]
    assert (own[0].measure.count, own[0].measure.total) == (2, 6)
    gates = [str(gate) for gate in result.consolidated.failed_gates]
    assert [gate.split(" (")[0] for gate in gates] == ["Negative amounts", "No such column"]
    kept = json.loads(result.consolidated.audit_files()["expectations.json"].read_text())
    assert sum(len(suite["results"]) for suite in kept) == len(result.consolidated.verdicts)


def test_report_gives_the_verdict_and_no_personal_data(result):
    page = quality_page(result)
    assert "A quality gate stopped the run" in page
    assert "<i>book" not in page
    assert not any(birth in page for birth in ("1951-06-17", "1954-06-01", "1955-06-01"))


def test_filter_values_that_may_identify_are_not_published(result):
    [source] = result.study.model_dump(mode="json", context={"public": True})["policies"]
    assert source["exclude"][:2] == [
        {"score": ["withheld"], "sex": ["F"]},
        {"birth_date": ["withheld"]},
    ]
    assert "1955-06-01" in result.study.model_dump_json()


@pytest.mark.parametrize(
    ("criteria", "cause"),
    [
        ({"birth_date": "SECRET"}, "not a date"),
        ({"sex": "male"}, "once codes are read"),
        ({"plan": {"min": dt.date(2020, 1, 1)}}, "read as text"),
    ],
)
def test_a_filter_that_could_never_match_is_refused(criteria, cause):
    with pytest.raises(InputError, match=cause) as caught:
        matches("policies", RowRules(exclude=criteria).exclude)
    assert "SECRET" not in str(caught.value)


def test_every_check_has_an_expectation():
    assert tuple(shipped()) == CHECKS


def test_gates_stop_only_over_their_threshold():
    measures = [Measure("quarantined_rows", count, 100, "a") for count in (5, 6)]
    measures += [Measure("lost_deaths", count, 100) for count in (2, 3)]
    judge = Judge()
    assert [v.stops for v in judge.measures(measures, Quality())] == [False, True, False, True]
    relaxed = judge.measures(measures, Quality(max_quarantined_rows=0.06, max_lost_deaths=0))
    assert [verdict.stops for verdict in relaxed] == [False, False, True, True]


@pytest.mark.parametrize(
    "text", ["[]", "expectations: [{type: a, kwargs: {row_condition: 'x > 1'}}]", "a: [", ""]
)
def test_a_suite_that_is_not_plain_data_is_refused(tmp_path, text):
    (tmp_path / "suite.yaml").write_text(text)
    with pytest.raises(InputError, match=r"suite\.yaml"):
        read_suite(StudyPath("suite.yaml", tmp_path))


def test_extracts_date_leaves_out_a_few_reports_after_a_gap():
    window, usual = Observation(**WINDOW), {dt.date(2021, 2, 1): 200}
    assert extracts_date(window, {dt.date(2019, 1, 1): 5}, ()) == (window.end, [])
    as_of, [finding] = extracts_date(window, usual | {dt.date(2201, 2, 1): 2}, ())
    assert (as_of, finding.code) == (dt.date(2021, 2, 1), "stray_report_dates")
    assert extracts_date(window, usual | {dt.date(2021, 5, 2): 1}, ())[0] == dt.date(2021, 5, 2)
    assert extracts_date(window, usual | {dt.date(2021, 8, 1): 3}, ())[0] == dt.date(2021, 8, 1)


def test_a_window_that_outlasts_the_snapshots_is_said_first():
    _, [finding] = extracts_date(Observation(**WINDOW), None, [dt.date(2019, 12, 31)])
    assert (finding.code, finding.level) == ("window_past_snapshots", Level.ALERT)
    _, [finding] = extracts_date(Observation(**WINDOW), {}, [dt.date(2019, 12, 31)])
    assert (finding.code, finding.level) == ("window_past_snapshots", Level.WARNING)


@pytest.mark.parametrize(
    ("start", "end", "whole"),
    [
        ("2018-07-01", "2020-06-30", True),
        ("2016-02-29", "2019-02-28", True),
        ("2016-02-29", "2021-02-27", True),
        ("2019-03-01", "2020-02-29", True),
        ("2018-01-01", "2020-06-30", False),
        ("2019-01-01", "2020-01-01", False),
    ],
)
def test_a_window_of_partial_years_is_warned_of(start, end, whole):
    assert bool(window_findings(Observation(start=start, end=end))) != whole


@pytest.mark.parametrize("mean", [0.2, 4, 300])
def test_heaps_are_found_and_chance_makes_none(mean):
    dates = pl.date_range(dt.date(2010, 1, 1), dt.date(2019, 12, 31), eager=True)
    rows = np.random.default_rng(0).poisson(mean, len(dates))
    rows[1000] += 15 + 8 * mean
    by_date = pl.DataFrame({"date": dates, "rows": rows}).filter(pl.col("rows") > 0)
    assert heaps(by_date)["date"].to_list() == [dates[1000]]


def test_jumps_tell_a_change_of_size_from_a_change_of_rate():
    lives = [1e4, 1e4, 3e4, 3e4, 3e4]
    years = pl.DataFrame(
        {
            "year": range(2016, 2021),
            "lives": lives,
            "exposure": lives,
            "deaths": [100, 120, 330, 310, 0],
        }
    )
    assert {m.check: str(m.detail) for m in jumps(years)} == {
        "exposure_jump": "in 2018",
        "deaths_jump": "in 2020",
    }


def test_a_window_that_outruns_its_deaths_is_told_from_chance():
    def quiet(deaths, exposed=1000):
        return deathless_ends(pl.DataFrame({"deaths": deaths, "exposed": exposed}))

    day = np.arange(3650)
    steady = (day % 3 == 0).astype(int)
    assert str(quiet(steady * (day <= 3450)).detail) == "the last 199"
    assert quiet(steady * (day >= 300)).count == 300
    assert quiet(steady).count == quiet(0 * day).count == 0
    assert quiet((day % 50 == 0) * (day >= 300) * 1).count == 0  # too few to tell
    assert quiet((day % 365 == 182) * 500).count == 0  # dated by year
    assert quiet(steady * (day >= 300), np.where(day < 300, 5, 1000)).count == 0  # a new portfolio


def test_the_manual_lists_every_rule():
    manual = (ROOT / "docs" / "quality.md").read_text("utf-8")
    assert [name for name in ROW_RULES if f"`{name}`" not in manual] == []


def test_the_manual_gives_every_limit_of_the_suites():
    manual = (ROOT / "docs" / "quality.md").read_text("utf-8")
    stated = {
        check: float(limit[1]) / 100
        for row in manual.splitlines()
        if (limit := re.search(r"\| ([\d.]+)% \|", row))
        for check in re.findall(r"`(\w+)`", row)
        if check in CHECKS
    }
    limits = {check: each["kwargs"]["max_value"] for check, each in shipped().items()}
    assert stated == pytest.approx({check: limit for check, limit in limits.items() if limit})


def test_a_gate_gives_its_remedy_once_and_only_when_it_fails():
    measures = [Measure("lost_deaths", count, 100) for count in (0, 2, 3)]
    within, over = findings_of(Judge().measures(measures, Quality()))
    remedy = str(catalogue()["lost_deaths"].remedy)
    assert (within.level, str(within).count(remedy)) == (Level.WARNING, 0)
    assert (over.level, str(over).count(remedy)) == (Level.ALERT, 1)


@pytest.mark.parametrize(("reports", "level"), [(None, Level.ALERT), ({}, Level.WARNING)])
def test_a_window_past_the_snapshots_is_an_alert_only_without_claims(reports, level):
    window = Observation(**WINDOW)
    _, [finding] = extracts_date(window, reports, [window.end - dt.timedelta(days=365)])
    assert (finding.code, finding.level) == ("window_past_snapshots", level)


def test_a_study_with_nothing_in_its_window_still_gets_its_report(tmp_path):
    rows = "policy_id,birth_date,entry_date\n1,1950-06-01,2024-01-01"
    result = consolidated(tmp_path, policies=rows)
    assert (result.consolidated.lives, result.rules()) == (0, {"outside_window": 1})
    assert "no day in the window" in quality_page(result)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Créée-Régénéré", "cp1252"),
        ("Пуму Дорева", "cp1251"),
        ("窘蹈谤贾窘蹈谤贾", "gbk"),
        ("儒鴫表ジジォク", "cp932"),
        ("박눌수 것슘", "cp949"),
    ],
)
def test_a_code_page_of_another_script_is_warned_of_until_it_is_named(tmp_path, name, encoding):
    file = tmp_path / "policies.csv"
    file.write_text(f"birth_date,entry_date,last_name\n1950-06-01,2010-01-01,{name}\n", encoding)
    guessed = consolidated(tmp_path, policies=file)
    assert ("encoding_guessed" in guessed.codes) == (encoding != "cp1252")
    named = consolidated(tmp_path, policies={"rows": file, "encoding": encoding})
    assert "encoding_guessed" not in named.codes
