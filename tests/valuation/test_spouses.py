"""A spouse is valued on a table of their own sex, and does not inherit the holder's segment."""

import datetime as dt

import polars as pl
import pytest

import qxflow
from qxflow.core.errors import InputError
from qxflow.core.segments import Segment
from support import plain_valuation as plain
from support.risk import fitted, risk_of
from support.valuation import DATE, makeham, run_value

LEVELS = {"M/healthy": 1.0, "M/disabled": 2.5, "F/healthy": 0.6, "F/disabled": 1.8, "F/select": 0.5}
SEGMENTS = {key: Segment(("sex", "status"), tuple(key.split("/"))) for key in LEVELS}
TABLES = {SEGMENTS[key]: makeham(level) for key, level in LEVELS.items()}
EXPOSURE = {segment: 900.0 if "healthy" in key else 100.0 for key, segment in SEGMENTS.items()}
MEMBER = {
    "sex": "M",
    "status": "disabled",
    "product": "annuity",
    "birth_date": dt.date(1955, 3, 1),
    "entry_date": dt.date(2020, 1, 1),
    "spouse_birth_date": dt.date(1958, 9, 1),
    "amount": 1000.0,
    "reversion": 0.6,
}
CONTRACTS = pl.DataFrame([MEMBER])


def with_spouse_on(table, holder=TABLES["M/disabled"]):
    return pytest.approx(plain.reserve(MEMBER, holder, lambda t: 1.02**-t, spouse_table=table))


def guesses(valued):
    return [finding for finding in valued.findings if finding.code == "spouse_segment_assumed"]


def test_a_spouse_is_like_most_lives_of_her_sex(tmp_path):
    valued = run_value(tmp_path, CONTRACTS, TABLES, exposure=EXPOSURE)
    assert valued.headline.reserve == with_spouse_on(TABLES["F/healthy"])
    (finding,) = guesses(valued)
    assert "F / healthy" in str(finding)
    inherited = valued.headline.reserve * (1 + finding.effect.reserve)
    assert inherited == with_spouse_on(TABLES["F/disabled"])


@pytest.mark.parametrize(
    ("stated", "table"),
    [
        ("holder", "F/disabled"),
        ({"status": "holder"}, "F/disabled"),
        ({"status": "select"}, "F/select"),
    ],
)
def test_the_study_settles_it(tmp_path, stated, table):
    valued = run_value(tmp_path, CONTRACTS, TABLES, exposure=EXPOSURE, spouse_segment=stated)
    assert valued.headline.reserve == with_spouse_on(TABLES[table])
    assert not guesses(valued)


@pytest.mark.parametrize("stated", [{"state": "healthy"}, {"status": "well"}, {"sex": "F"}])
def test_a_segment_that_does_not_exist_is_refused(tmp_path, stated):
    with pytest.raises(InputError, match="spouse_segment"):
        run_value(tmp_path, CONTRACTS, TABLES, spouse_segment=stated)


def test_references_follow(tmp_path):
    names = {"M": "TH 00-02", "F/disabled": "TD 88-90", "F": "TGF 05"}
    gap = run_value(tmp_path, CONTRACTS, TABLES, names, exposure=EXPOSURE).headline.gap
    assert gap.reference == with_spouse_on(*map(qxflow.reference, ("TGF 05", "TH 00-02")))


def test_without_any_sex_a_spouse_is_still_not_disabled(tmp_path):
    healthy, disabled = (Segment(("status",), (status,)) for status in ("healthy", "disabled"))
    tables = {healthy: TABLES["M/healthy"], disabled: TABLES["M/disabled"]}
    exposure = {healthy: 9.0, disabled: 1.0}
    valued = run_value(tmp_path, CONTRACTS.drop("sex"), tables, exposure=exposure)
    assert valued.headline.reserve == with_spouse_on(tables[healthy])


def test_tables_alone_give_the_lightest():
    valued = qxflow.value_contracts(CONTRACTS, TABLES, 0.02, DATE)
    assert valued.headline.reserve == with_spouse_on(TABLES["F/select"])
    assert guesses(valued)


@pytest.mark.filterwarnings("ignore")
def test_risk_follows():
    fits = {SEGMENTS[key]: fitted(level=LEVELS[key]) for key in list(LEVELS)[:4]}
    with pytest.warns(qxflow.QxflowWarning, match="F / healthy"):
        risk = risk_of(CONTRACTS, fits, levels=[0.9])
    wife, holder = (qxflow.close(fits[key].table()) for key in ("F/healthy", "M/disabled"))
    assert risk.estimation.reserve == with_spouse_on(wife, holder)
    assert risk.prudence.costs.draws.mean() == pytest.approx(risk.estimation.reserve, rel=0.03)
