"""A study's ratios against a count made day by day, and what they may show of few lives."""

import datetime as dt
from itertools import product

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from qxflow import InputError
from qxflow.analysis import exact_sums, spell_cube
from qxflow.reading.derived import DerivedColumn
from support.analysis import LAPSES, analysed, contracts, days_of

BY = ["channel", "amount", "age", "year", "duration", "sex", ["channel", "year"]]
MEASURES = ["days", "exposure", "initial_exposure", "actual", "expected"]
MEASURES += ["actual_amount", "expected_amount", "expected_amount_squared"]
BOOK = contracts()
DAYS = days_of(BOOK).with_columns(size=pl.col("amount").cast(int))


@pytest.fixture(scope="module")
def everything():
    return analysed(BOOK, BY, fewest=1)


def value_of(by):
    names = ["size" if name == "amount" else name for name in np.atleast_1d(by)]
    return pl.concat_str(names, separator="/") if names else pl.lit("all")


def totals(days, exits, expected):
    amount, central = pl.col("amount"), 1 / pl.col("year_days")
    initial = central * (1 + exits * pl.col("days_left"))
    expected = expected(central, initial)
    terms = [pl.lit(1) + 0 * amount, central, initial, exits, expected]
    terms += [exits * amount, expected * amount, expected * amount**2]
    sums = (term.sum().alias(name) for term, name in zip(terms, MEASURES, strict=True))
    return days.group_by("value").agg(sums)


def check(ratios, by, plain):
    ours = ratios.filter(by="/".join(np.atleast_1d(by)) or "all").select("value", *MEASURES)
    assert_frame_equal(ours, plain, check_row_order=False, check_dtypes=False, rel_tol=1e-9)


@pytest.mark.parametrize("by", [[], *BY], ids=str)
def test_a_life_counts_once_a_day_within_each_value(everything, by):
    issue = ["issue_date"] if by == "duration" else []
    lives = (
        DAYS.with_columns(value=value_of(by))
        .sort("dies", "issue_date", "contract")
        .group_by("life", "day", "value", *issue)
        .agg(pl.sum("amount"), pl.last("dies", "hazard", "year_days", "days_left"))
    )
    plain = totals(lives, pl.col("dies"), lambda central, _: central * pl.col("hazard"))
    check(everything.decrements["death"].ratios, by, plain)


@pytest.mark.parametrize("by", [[], *BY], ids=str)
def test_lapses_count_contracts_on_their_initial_exposure(everything, by):
    rate = pl.col("duration").replace_strict(dict(enumerate(LAPSES, 1)), default=LAPSES[-1])
    days = DAYS.with_columns(value=value_of(by))
    plain = totals(days, pl.col("lapses"), lambda _, initial: initial * rate)
    check(everything.decrements["lapse"].ratios, by, plain)


def test_the_excess_is_reported_and_weakens_the_tests(everything):
    death = everything.decrements["death"]
    (finding,) = everything.findings
    excess = death.ratios.filter(by="channel")["actual"].sum() - death.ratios["actual"][0]
    assert finding.code == "counted_under_several_values"
    assert f"channel (+{excess:.0f} deaths" in str(finding)
    assert "age (" not in str(finding)
    assert death.explanation.dispersion > 1.2


def test_rows_add_up_where_each_life_has_one_policy():
    book = contracts(several=0)
    found = analysed(book, BY)
    sums = found.decrements["death"].ratios.group_by("by").agg(pl.sum("days", "actual"))
    days = ((book["end"] - book["start"]).dt.total_days() + 1).sum()
    assert sums.drop("by").unique().rows() == [(days, book["died"].sum())]
    assert found.findings == ()


def test_no_digit_depends_on_the_partitions_the_threads_or_the_way_of_adding(
    everything, monkeypatch
):
    monkeypatch.setattr(exact_sums, "_MOST_IN_ARRAYS", 0)
    monkeypatch.setattr(exact_sums, "_TERMS_AT_ONCE", 500)
    monkeypatch.setattr(spell_cube, "_SPELLS_A_THREAD", 50)
    again = analysed(BOOK.reverse(), BY, fewest=1, partitions=2).release_frames()
    for name, frame in everything.release_frames().items():
        assert_frame_equal(again[name], frame, check_exact=True)


def test_days_without_a_rate_are_counted_apart():
    book = contracts(several=0)
    whole = analysed(book, ["age"], last_age=69).decrements["death"].ratios.row(0, named=True)
    days = days_of(book)
    old, young = days.filter(pl.col("exact_age") > 69), days.filter(pl.col("exact_age") <= 69)
    assert (whole["days"], whole["days_left_out"]) == (len(days), len(old))
    assert (whole["actual"], whole["left_out"]) == (young["dies"].sum(), old["dies"].sum())
    assert whole["expected"] == pytest.approx((young["hazard"] / young["year_days"]).sum())


def test_a_derived_column_may_band_an_axis_of_time():
    derived = {
        "stage": DerivedColumn(bands="duration", edges=[2, 4], labels=["new", "mid", "late"])
    }
    book = contracts(several=0)
    ratios = analysed(book, ["stage", "duration"], derived=derived).decrements["death"].ratios
    by_year = ratios.filter(by="duration")["days"]
    assert ratios.filter(by="stage")["value", "days"].rows() == [
        ("new", by_year[0]),
        ("mid", by_year[1:3].sum()),
        ("late", by_year[3:].sum()),
    ]


def with_channels(book, **lives):
    """So many of the book's lives are moved to each of these channels."""
    names = [name for name, count in lives.items() for _ in range(count)]
    moved = dict(zip(book["life"].unique(maintain_order=True), names, strict=False))
    return book.with_columns(
        by_channel=pl.col("life").replace_strict(moved, default=pl.col("by_channel"))
    )


@pytest.mark.parametrize(
    ("lives", "shown"),
    [
        ({"ten": 10}, ["ten"]),
        ({"nine": 9, "eight": 8}, ["(rare)"]),
        ({"nine": 9, "twenty": 20}, ["twenty + (rare)"]),
    ],
)
def test_values_are_pooled_by_their_lives_and_not_by_their_contracts(lives, shown):
    found = analysed(with_channels(contracts(several=0.9), **lives), ["channel"], model=["channel"])
    for name in ("analysis", "factors"):
        values = found.release_frames()[name].filter(decrement="death")["value"]
        assert sorted(set(values) - {"all", "agent", "bank", "web"}) == shown


def test_a_band_with_few_lives_joins_its_neighbour():
    born = pl.when(life=0).then(dt.date(1930, 1, 1)).otherwise("birth_date")
    ratios = analysed(BOOK.with_columns(birth_date=born), ["age"]).decrements["death"].ratios
    assert ratios["value"][-2:].to_list() == ["70-74", "75-94"]


def test_no_cell_of_the_explorer_nor_the_rest_of_its_line_has_few_lives():
    death = analysed(BOOK, ["channel", "amount", "year", "duration"]).decrements["death"]
    withheld = 0
    for view in (view for view in death.views if view.names):
        labels = list(product(*(death.factors[name].labels for name in view.names)))
        lives = dict(DAYS.group_by(value=value_of(view.names)).agg(pl.col("life").unique()).rows())
        for place in view.cells["place"]:
            assert len(lives["/".join(labels[place])]) >= 10
        hidden = [labels[place] for place in view.withheld]
        withheld += len(hidden)
        for cell, axis in product(hidden, range(len(view.names))):
            line = [c for c in labels if c[:axis] + c[axis + 1 :] == cell[:axis] + cell[axis + 1 :]]
            if any(labels[place] in line for place in view.cells["place"]):
                rest = {life for c in line if c in hidden for life in lives["/".join(c)]}
                assert len(rest) >= 10
    assert len(death.views) == 16
    assert withheld > 50


def test_nothing_is_shown_of_a_study_of_nine_lives():
    assert analysed(BOOK.filter(pl.col("life") < 9), ["channel"]).release_frames() == {}


def test_a_column_with_too_many_values_is_refused():
    book = BOOK.with_columns(by_channel=(pl.col("life") % 101).cast(str))
    with pytest.raises(InputError, match="'channel' has 101 values, and a factor may have 100"):
        analysed(book, ["channel"])


def test_a_life_without_a_birth_date_ages_on_the_anniversary_of_a_29_february():
    book = contracts(lives=1, several=0).with_columns(
        issue_date=dt.date(2016, 2, 29),
        birth_date=dt.date(1950, 2, 28),
        birth_imputed=True,
        start=dt.date(2020, 1, 1),
        end=dt.date(2020, 12, 31),
    )
    ages = analysed(book, ["age"], fewest=1).decrements["death"].ratios.filter(by="age")
    assert ages["value", "days"].row(0) == ("65-69", 31 + 28)


def test_an_amount_that_few_lives_have_is_in_no_label():
    book = contracts(several=0)
    amount = pl.when(life=book["life"][0]).then(7_345_678.0).otherwise("amount")
    death = analysed(book.with_columns(amount=amount), ["amount"]).decrements["death"]
    labels = [label.removesuffix(" + (rare)") for label in death.factors["amount"].labels]
    assert labels == ["10000", "50000", "200000"]
