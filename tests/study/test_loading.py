import datetime as dt
from importlib.util import find_spec

import pytest

from qxflow import InputError
from qxflow.closure.close_segments import close_portfolio
from qxflow.core.segments import Segment
from qxflow.flows.periods import period_on
from qxflow.study.loading import load_study, parse_study
from support.data import require

STUDY = """
name = "rentes viagères"
period = 2020
segments = ["sex", "smoker"]
[[policies]]
path = "extracts/{period}/policies*.csv"
[observation]
years = 10
"""
FIXED = STUDY.replace("years = 10", "start = 2015-01-01\nend = 2020-12-31")


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return tmp_path / "study.toml"

    return write


def test_another_period_moves_the_window_and_the_paths(write):
    study = load_study(write(STUDY), 2023)
    assert study.observation.start == dt.date(2014, 1, 1)
    assert study.observation.end == study.valuation_date == dt.date(2023, 12, 31)
    assert study.policies[0].path.written == "extracts/2023/policies*.csv"


def test_a_backfill_sees_up_to_the_reporting_lag(write):
    file = write(STUDY + "as_of = 2021-06-30\nreporting_lag = 31")
    assert load_study(file).observation.as_of == dt.date(2021, 6, 30)
    assert load_study(file, 2018, as_known_then=True).observation.as_of == dt.date(2019, 1, 31)


def test_extracts_cannot_date_from_the_future(write):
    with pytest.raises(InputError, match="still to come"):
        load_study(write(STUDY), dt.date.today().year, as_known_then=True)


@pytest.mark.parametrize(
    ("more", "last"), [("", dt.date(2020, 12, 31)), ("as_of = 2021-03-31", dt.date(2021, 3, 31))]
)
def test_a_date_may_be_a_day_ahead_for_time_zones_and_no_more(write, more, last):
    window = load_study(write(STUDY + more)).observation
    window.refuse_future(today=last - dt.timedelta(1))
    with pytest.raises(InputError, match=f"{last}, which is still to come"):
        window.refuse_future(today=last - dt.timedelta(2))


def test_a_scheduled_run_takes_the_last_year_completed_unless_dates_are_fixed(write):
    day = dt.date(2027, 4, 15)
    assert period_on(write(STUDY), day) == 2026
    assert period_on(write(FIXED), day) == 2020
    counts = 'name = "a"\nperiod = 2020\n[[counts]]\npath = "{}.csv"'
    assert period_on(write(counts.format("{period}")), day) == 2026
    assert period_on(write(counts.format("all")), day) == 2020


def test_the_most_exact_segment_key_wins(write):
    ages = '[graduation]\nages = { default = [20, 90], M = [30, 80], "M/yes" = [40, 70] }'
    setting = load_study(write(STUDY + ages)).graduation.ages
    chosen = [
        setting.of(Segment(("sex", "smoker"), values))
        for values in [("F", "yes"), ("M", "no"), ("M", "yes")]
    ]
    assert chosen == [(20, 90), (30, 80), (40, 70)]


def test_soa_names_a_table_and_no_segment(write):
    require(find_spec("pymort"), "needs pymort")
    study = load_study(write("reference = { soa = 1136 }" + STUDY))
    assert [table.soa for table in study.reference.of(Segment(("sex",), ("M",)))] == [1136]


def test_keys_that_tie_must_agree(write):
    def improvement(keys):
        study = load_study(write(f"{STUDY}[graduation]\nimprovement = {{ {keys} }}"))
        return study.graduation.improvement.of(Segment(("sex", "smoker"), ("M", "yes")))

    assert improvement("M = 0.02, yes = 0.02") == 0.02
    assert improvement('M = 0.02, yes = 0.0, "M/yes" = 0.01') == 0.01
    for keys in ("M = 0.02, yes = 0.0", "yes = 0.0, M = 0.02"):
        with pytest.raises(InputError, match='under "M/yes"'):
            improvement(keys)


def test_a_tie_in_the_closure_is_not_left_to_the_default_closure(write):
    closure = load_study(write(STUDY + "[closure]\njoin = { M = 85, yes = 80 }")).closure
    with pytest.raises(InputError, match='under "M/yes"'):
        close_portfolio({Segment(("sex", "smoker"), ("M", "yes")): None}, closure, 2020)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(write, encoding):
    assert load_study(write(STUDY.replace("\n", "\r\n"), encoding)) == load_study(write(STUDY))


def test_accents_typed_on_a_mac_name_the_same_study(write):
    assert load_study(write(STUDY.replace("è", "e\u0300"))).name == "rentes viagères"


def test_another_code_page_is_refused_rather_than_misread(write):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_study(write(STUDY.replace("rentes viagères", "Ренты"), "cp1251"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY.replace("segments", "segment"), "Unknown key 'segment'. Did you mean 'segments'"),
        (STUDY.replace("path", "pth"), r"`policies\[1\]`: Unknown key 'pth'. Did you mean 'path'"),
        (STUDY + '[graduation]\nmethods = ["makham"]', "Did you mean 'makeham'"),
        (STUDY + "[graduation]\nages = [90, 60]", "`graduation.ages`: 90 comes after 60"),
        (STUDY.replace("period = 2020", ""), "`period` is missing"),
        (STUDY + "start = 2015-01-01", "given twice"),
        (FIXED.replace("2015", "2021"), "window is empty"),
        (FIXED + "as_of = 2020-06-30", "precedes the end"),
        (STUDY.split("[observation]")[0], "need a window"),
        (STUDY.split("[[policies]]")[0], "no input"),
        (STUDY.replace("rentes viagères", "../x"), "cannot name a folder"),
        (STUDY.replace("smoker", "last_name"), "personal data"),
        (STUDY.replace("smoker", "year"), "already has a column 'year'"),
        (STUDY + "[compute]\nmemory_limit = 4", "too small"),
        (STUDY + "[risk]", r"Add \[valuation\]"),
        (STUDY + "oops", "not valid TOML.*line 9"),
    ],
)
def test_a_bad_study_gets_its_cause_and_remedy(write, text, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_study(write(text + "\n"))
    assert "study.toml" in str(refusal.value)


@pytest.mark.parametrize(
    ("inputs", "said"),
    [
        ({"counts": {"path": "a.csv", "system": "x"}}, "take no `system`"),
        ({"policies": {"path": "a.csv", "overlap": "add"}}, "take no `overlap`"),
        ({"policies": {"path": "a.csv", "system": "a:b"}}, "without a colon"),
        ({"policies": {"path": "a.csv", "observed_from": "31/12/2020"}}, "observed_from"),
        (
            {
                "policies": {
                    "path": "a.csv",
                    "observed_from": "2021-01-01",
                    "extracted_on": "2020-01-01",
                }
            },
            "is after `extracted_on`",
        ),
        (
            {"policies": {"path": "a.csv", "system": "x"}, "claims": {"path": "b.csv"}},
            "same `system` as b.csv",
        ),
        (
            {"policies": {"path": "a.csv"}, "quality": {"accept": "source_ends_erly"}},
            "source_ends_early",
        ),
    ],
)
def test_a_source_s_limits_must_make_sense(tmp_path, inputs, said):
    with pytest.raises(InputError, match=said):
        parse_study({"name": "x", "period": 2025, "observation": {"years": 5}, **inputs}, tmp_path)
