"""Deaths not yet reported: the probability that each contract carries, and what it would owe."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest

import qxflow
from qxflow.closure.result import SegmentClosure
from qxflow.core.claim_feed import ClaimFeed
from qxflow.core.segments import Segment
from qxflow.core.workspace import Workspace
from qxflow.late_claims.outstanding import Outstanding
from qxflow.quality.result import Consolidated
from qxflow.report.reserve_summary import reserve_figures
from qxflow.valuation.record_columns import COUPLE
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.unreported import Unreported
from qxflow.valuation.value_portfolio import value_portfolio
from support.pensioners import run_study, write_extracts
from support.valuation import DATE, write_contracts

HAZARD = 0.04
TABLE = qxflow.Table(range(121), [-math.expm1(-HAZARD)] * 120 + [1])
START, JUNE = dt.date(2020, 1, 1), dt.date(2025, 6, 30)
CONTRACT = {"birth_date": dt.date(1956, 1, 1), "entry_date": START, "amount": 1000.0}


def outstanding(*last_reports):
    """Half of the last quarter's deaths are unknown, and a fifth of the one before."""
    return Outstanding(START, last_reports, 3, {Segment(): np.array([0.5, 0.2, 0.0])})


def late_deaths(folder, unreported=None, rows=({},), table=TABLE, **terms):
    unreported = unreported or Unreported(outstanding(DATE), DATE, DATE)
    files = write_contracts(pl.DataFrame([CONTRACT | row for row in rows]), folder)
    return value_portfolio(
        *(Consolidated(rows=pl.DataFrame(), contracts=files), ()),
        *({Segment(): SegmentClosure(table=table)}, None, Spouses()),
        *(Valuation(interest=0.02, **terms), unreported.date, Workspace(folder)),
        unreported=unreported,
    ).headline.late_deaths


def chance(*spans):
    """By Bayes' rule. A span is a share unknown, from so many years back to so many."""
    odds = sum(share * (math.exp(HAZARD * b) - math.exp(HAZARD * a)) for share, a, b in spans)
    return pytest.approx(odds / (1 + odds))


@pytest.mark.parametrize(
    ("last_report", "spans"),
    [
        (DATE, [(0.5, 0, 0.25), (0.2, 0.25, 0.5)]),
        (dt.date(2026, 3, 31), [(0.2, 0, 0.25)]),
        (JUNE, [(1, 0, 0.5), (0.5, 0.5, 0.75), (0.2, 0.75, 1)]),
    ],
)
def test_the_probability_follows_the_last_report(tmp_path, last_report, spans):
    unreported = Unreported(outstanding(last_report), DATE, last_report)
    assert late_deaths(tmp_path, unreported).contracts == chance(*spans)


def test_nothing_is_left_to_report_long_after(tmp_path):
    later = dt.date(2026, 12, 31)
    assert late_deaths(tmp_path, Unreported(outstanding(later), DATE, later)) is None


def test_select_lives_die_unreported_at_the_rates_of_their_policy_years(tmp_path):
    rows, table = [{"entry_date": dt.date(2024, 10, 1)}], TABLE.with_select_factors([0.25, 0.5])
    late = late_deaths(tmp_path, rows=rows, table=table)
    odds = 0.5 * 0.25 * 0.5 * HAZARD + 0.2 * 0.25 * 0.25 * HAZARD
    assert late.contracts == pytest.approx(odds, rel=0.01)


def test_a_death_owes_no_surrender_value_or_expense_and_releases_the_best_estimate(tmp_path):
    terms = {"product": "endowment", "term": 10, "lapse": 0.1, "surrender": {"of_amount": 0.5}}
    terms["expenses"] = {"per_policy": 20}
    late = late_deaths(tmp_path, **terms)
    reserve = qxflow.value_contracts(pl.DataFrame([CONTRACT]), TABLE, 0.02, DATE, **terms)
    assert late.benefits == pytest.approx(late.contracts * 1000)
    assert late.released == pytest.approx(late.contracts * reserve.headline.reserve)

    couple = [{"life": life, COUPLE: "P1"} for life in (0, 1)]
    late = late_deaths(tmp_path, rows=couple, lives="last_survivor", **terms)
    assert late.benefits == pytest.approx(late.contracts * reserve.headline.reserve, rel=1e-3)


def test_nobody_dies_before_entry(tmp_path):
    late = late_deaths(tmp_path, rows=[{"entry_date": dt.date(2025, 11, 1)}])
    assert late.contracts == chance((0.5, 0, 1 / 6))


@pytest.mark.parametrize(
    ("source", "spans"),
    [
        (0, [(0.5, 0, 0.25), (0.2, 0.25, 0.5)]),
        (1, [(0.75, 0, 0.25), (0.6, 0.25, 0.5), (0.25, 0.5, 0.75), (0.1, 0.75, 1)]),
    ],
)
def test_a_contract_follows_the_claims_of_its_own_source(tmp_path, source, spans):
    feeds = [ClaimFeed(0, 0, DATE), ClaimFeed(1, 0, DATE, 0.5), ClaimFeed(1, 1, JUNE, 0.5)]
    sources = {"policies.csv": source}
    unreported = Unreported.of_policies(outstanding(JUNE, DATE), DATE, feeds, sources)
    assert late_deaths(tmp_path, unreported).contracts == chance(*spans)


def test_a_separate_file_is_as_recent_as_its_valuation(tmp_path):
    unreported = Unreported.of_contracts(outstanding(JUNE), DATE, JUNE)
    assert late_deaths(tmp_path, unreported).contracts == chance((0.5, 0, 0.25), (0.2, 0.25, 0.5))


@pytest.mark.parametrize(
    ("terms", "owed"),
    [
        ({}, 0),
        ({"product": "term", "term": 10}, 1000),
        ({"product": "endowment", "term": 6}, 1000),
        ({"product": "pure_endowment", "term": 10}, 0),
        ({"product": "decreasing_term", "term": 10}, 500),
        ({"guaranteed": 9}, 1000 * (1 + 1 / 1.02 + 1 / 1.02**2)),
        ({"guaranteed": 9, "deferred": 8}, 0),
        ({"reversion": 0.6, "spouse_age_gap": 3}, 600 * qxflow.annuity(TABLE, 67, 0.02)),
    ],
)
def test_a_death_owes_its_benefit_and_releases_its_reserve(tmp_path, terms, owed):
    late = late_deaths(tmp_path, **terms)
    reserve = qxflow.value_contracts(pl.DataFrame([CONTRACT]), TABLE, 0.02, DATE, **terms)
    assert late.benefits == pytest.approx(late.contracts * owed)
    assert late.released == pytest.approx(late.contracts * reserve.headline.reserve)


@pytest.mark.parametrize(
    ("lives", "owed"),
    [("first_death", 1000), ("last_survivor", 1000 * qxflow.insurance(TABLE, 70, 0.02, term=4))],
)
def test_either_life_of_a_joint_contract_may_have_died(tmp_path, lives, owed):
    rows = [{"life": life, COUPLE: "P1"} for life in (0, 1)]
    late = late_deaths(tmp_path, rows=rows, product="term", term=10, lives=lives)
    assert late.contracts / 2 == chance((0.5, 0, 0.25), (0.2, 0.25, 0.5))
    assert late.benefits == pytest.approx(late.contracts * owed, rel=1e-3)


@pytest.mark.parametrize("date", [dt.date(2023, 12, 31), dt.date(2023, 6, 30)])
def test_a_study_finds_the_claims_that_are_still_to_come(tmp_path, date):
    lives = write_extracts(tmp_path, 15_000, delay=0.5)
    valuation = f'product = "term"\nterm = 40\ndate = {date}'
    results = run_study(tmp_path, valuation)
    hidden = lives.filter(pl.col("death_date") <= date, ~pl.col("reported"))
    (row,) = results.valued.frames["reserves_unreported"].to_dicts()
    assert row["late_deaths"] == pytest.approx(len(hidden), abs=3 * math.sqrt(len(hidden)))
    assert row["benefits"] == pytest.approx(row["late_deaths"] * 1000)
    assert row["increase"] == pytest.approx(row["benefits"] - row["reserve_released"])
    assert results.valued.reserves["basis"].to_list() == ["experience"]
    figures = {str(figure.label): figure.value for figure in reserve_figures(results)}
    assert figures["Deaths not yet reported"] == row["increase"]
