"""One book, split among sources and systems that are declared as such, is still that book."""

import datetime as dt
import json

import polars as pl
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import qxflow
from qxflow.flows.pipeline import Pipeline
from qxflow.simulation.extracts import extracts_on

START, END = dt.date(2016, 1, 1), dt.date(2023, 12, 31)
BOOK = qxflow.simulate(
    1_500, start=START, end=END, entry_ages=(65, 90), lapse_rate=0.08, second_contracts=0.2
)
HEAD = f"""name = "split"
period = 2023
observation = {{ start = {START}, end = {END}, as_of = {END} }}
graduation.methods = ["gompertz"]
valuation = {{ product = "annuity", interest = 0.02, indexation = 0.01 }}
"""
LIFE = pl.col("life_id").str.slice(1).cast(int)
FORMS = ["whole", "by_policy", "migrated", "overlapping", "archived", "yearly", "restated"]

# A system holds some of the lives, in one of these forms.
SYSTEMS = st.lists(
    st.tuples(
        st.sampled_from(FORMS),
        st.dates(dt.date(2017, 1, 1), dt.date(2022, 12, 31)),
        st.booleans(),
    ),
    min_size=1,
    max_size=3,
)


def yearly_extracts(contracts):
    """Each is taken on 31 January, and lacks the contracts that closed before the past year."""
    for year in range(START.year, END.year + 1):
        since, taken = dt.date(year, 1, 1), min(dt.date(year + 1, 1, 31), END)
        rows = extracts_on(contracts, taken).policies
        kept = rows.filter(pl.col("exit_date").fill_null(dt.date.max) >= since)
        yield "policies", kept, {"observed_from": since, "extracted_on": taken}


def sources_of(contracts, form, day):
    """Each source as its kind, its rows and its keys."""
    policies, claims = extracts_on(contracts, END)
    exit_date, after = pl.col("exit_date").fill_null(dt.date.max), day + dt.timedelta(1)
    old = ("policies", extracts_on(contracts, day).policies, {"extracted_on": day})
    carried = policies.filter(exit_date > day)
    before = day - dt.timedelta(90)
    first = pl.col("policy_id").str.ends_with("1")
    forms = {
        "whole": [("policies", policies, {})],
        "by_policy": [("policies", policies.filter(rows), {}) for rows in (first, ~first)],
        "migrated": [old, ("policies", carried, {"observed_from": after})],
        "overlapping": [old, ("policies", carried, {})],
        "yearly": list(yearly_extracts(contracts)),
        "restated": [
            old,
            ("policies", carried.with_columns(pl.col("entry_date").clip(before)), {}),
        ],
        "archived": [
            ("policies", carried, {}),
            ("policies", policies.filter(exit_date <= day), {"archive": True}),
        ],
    }
    early = pl.col("report_date") <= day
    return [
        *forms[form],
        ("claims", claims.filter(early), {"extracted_on": day}),
        ("claims", claims.filter(~early), {}),
    ]


def results(folder, sources):
    text = HEAD
    for number, (kind, rows, keys) in enumerate(sources):
        rows.write_csv(folder / f"{number}.csv")
        text += f'[[{kind}]]\npath = "{number}.csv"\n'
        for key, value in keys.items():
            text += f"{key} = {value if isinstance(value, dt.date) else json.dumps(value)}\n"
    (folder / "study.toml").write_text(text)
    with Pipeline(folder / "study.toml") as pipeline:
        cells = pipeline.result("developed").experience.frame
        return cells["age", "year", "days", "deaths", "late_deaths"], pipeline.result(
            "valued"
        ).headline


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    sources = [("policies", BOOK.policies, {}), ("claims", BOOK.claims, {})]
    return results(tmp_path_factory.mktemp("whole"), sources)


# Each example is a whole run, too slow to shrink.
@settings(max_examples=10, phases=[Phase.explicit, Phase.generate])
@given(systems=SYSTEMS)
@example(systems=[("yearly", dt.date(2019, 5, 1), False), ("restated", dt.date(2020, 3, 31), True)])
def test_splitting_a_book_changes_no_day_death_or_reserve(tmp_path_factory, whole, systems):
    sources = []
    for rank, (form, day, backwards) in enumerate(systems):
        # Each system numbers its lives and policies from 1, so that they clash.
        number = LIFE.rank("dense").cast(str)
        contracts = BOOK.contracts.filter(LIFE % len(systems) == rank).with_columns(
            life_id="L" + number, policy_id="P" + number + pl.col("policy_id").str.tail(1)
        )
        own = sources_of(contracts, form, day)[:: -1 if backwards else 1]
        sources += [(kind, rows, keys | {"system": str(rank)}) for kind, rows, keys in own]
    cells, headline = results(tmp_path_factory.mktemp("split"), sources)
    assert_frame_equal(cells, whole[0], rel_tol=1e-9)
    assert (headline.valued, headline.not_valued) == (whole[1].valued, 0)
    assert headline.reserve == pytest.approx(whole[1].reserve, rel=1e-9)
