"""Rates by policy year, against R and actxps on real books, and on books of known rates."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy import stats

import qxflow
from qxflow.decrements.dependent import from_rates
from qxflow.decrements.smoothing import smoothed
from qxflow.simulation.underwritten import Book, draw_book
from support.data import case, data_file

D = dt.date
TERM = np.array([0.08, 0.07, 0.06, 0.05, *[0.04] * 5, 0.3, 0.15, *[0.045] * 5])


def rates_of(book, start, seed=0, **options):
    policies = draw_book(book, seed).rename({"entry_date": "issue_date"})
    return qxflow.decrement_rates(policies, start, book.end, decrements="lapse", **options)


def test_european_savings_policies_equal_actxps():
    rows = pl.read_csv(data_file("lapses/eusaving.csv.gz"), try_parse_dates=True)
    end = D(2007, 12, 31)
    policies = rows.select(
        issue_date="issue.date",
        exit_date=pl.when(pl.col("lapse.reason") != "In force").then("termination.date"),
        exit_reason=pl.col("lapse.reason").replace("Claim", "death"),
    ).filter(pl.col("issue_date") < end)
    ours = qxflow.decrement_rates(policies, D(1990, 1, 1), end, decrements="surrender")
    for name, target in (("surrender", "Surrender"), ("death", "Claim")):
        own = ours.filter(decrement=name)
        theirs = case("life/real_lapse/eusaving_actxps").filter(target=target)
        assert own["exits"].to_list() == theirs["claims"].to_list()
        assert own["initial_exposure"].to_list() == pytest.approx(theirs["exposure"], rel=1e-11)
        assert own["rate"].to_list() == pytest.approx(theirs["q_obs"], rel=1e-11)


def test_american_whole_life_policies_equal_aalen_johansen_in_r():
    rows = pl.read_csv(data_file("lapses/uslapseagent.csv.gz"))
    policies = rows.select(years=pl.col("duration") / 4, exit_reason="termination.cause")
    ours = qxflow.decrement_rates(policies, decrements=["surrender", "other"])
    counts, gone = (case(f"life/real_lapse/uslapseagent_{n}") for n in ("by_year", "incidence"))
    for name, column in (("surrender", "surrenders"), ("death", "deaths"), ("other", "other")):
        own = ours.filter(decrement=name)
        assert own["exits"].to_list() == counts[column].to_list()
        assert own["exposure"].to_list() == pytest.approx(counts["central"], rel=1e-11)
        own = own.head(gone.height)
        cumulated = (own["dependent_rate"] * own["in_force"].shift(fill_value=1)).cum_sum()
        assert cumulated.to_list() == pytest.approx(gone[name], rel=1e-11)
        assert own["in_force"].to_list() == pytest.approx(gone["in_force"], rel=1e-11)


def test_counted_lapses_at_the_end_of_a_level_term_keep_their_spike():
    rows = pl.read_csv(data_file("lapses/soa_post_level_term.csv"), infer_schema_length=None)
    counts = rows.select(
        pl.col("duration").replace({"6-9": "9", "13+": "13"}).cast(int),
        initial_exposure="exposure_count",
        lapse="lapse_count",
    )
    tenth = qxflow.decrement_rates(counts, decrements="lapse").row(1, named=True)
    assert (tenth["duration"], tenth["exits"]) == (10, 533_416)
    assert tenth["initial_exposure"] == pytest.approx(884_751, abs=0.5)
    assert tenth["fitted_rate"] == pytest.approx(533_416 / 884_751, rel=1e-3)
    bounds = stats.beta.interval(0.95, 533_416.5, tenth["initial_exposure"] - 533_415.5)
    assert (tenth["lower"], tenth["upper"]) == pytest.approx(bounds)


def test_smoothing_is_unbiased_keeps_a_spike_and_covers():
    rng, lives = np.random.default_rng(1), np.linspace(4000, 400, len(TERM)).round()
    exits = rng.binomial(lives.astype(int), TERM, (60, len(TERM))).astype(float)
    rate, lower, upper, spike = map(
        np.array, zip(*(smoothed(e, lives) for e in exits), strict=True)
    )
    assert np.abs(rate.mean(axis=0) / TERM - 1).max() < 0.06
    assert rate[:, 9].mean() == pytest.approx(0.3, rel=0.02)
    assert 0.92 < ((lower <= TERM) & (upper >= TERM)).mean() < 0.98
    assert np.std(rate / TERM) < 0.8 * np.std(exits / lives / TERM)
    assert spike[:, 9].all()
    assert spike[:, :9].mean() < 0.02


@pytest.mark.parametrize(
    ("exits", "lives", "rates"),
    [
        ([0, 0], [50, 50], [0, 0]),
        ([500], [10_000], [0.05]),
        ([0, 500, 0, 500, 0], [0, 10_000, 0, 10_000, 0], [0.05] * 5),
        ([500, 10_000], [10_000, 10_000], [0.05, 1]),
    ],
)
def test_smoothing_takes_gaps_and_extremes(exits, lives, rates):
    found = smoothed(np.array(exits, float), np.array(lives, float))
    assert found.rate == pytest.approx(rates, abs=1e-3)


def test_dependent_rates_from_counts_have_their_closed_form():
    a, b, c = 0.1, 0.3, 0.02
    shares = from_rates(np.array([[a], [b], [c]]))[:, 0]
    assert shares[0] == pytest.approx(a * (1 - (b + c) / 2 + b * c / 3))
    assert shares.sum() + (1 - a) * (1 - b) * (1 - c) == pytest.approx(1)


def test_dependent_rates_are_the_shares_of_a_whole_cohort_and_add_up():
    policies = draw_book(Book(20_000, opened=D(2015, 1, 1), on_anniversary=0.7), 2)
    cohort = policies.filter(pl.col("entry_date") < D(2020, 1, 1))
    cohort = cohort.rename({"entry_date": "issue_date"})
    rates = qxflow.decrement_rates(
        cohort, D(2015, 1, 1), D(2025, 12, 31), decrements="lapse", anniversary_exits="year_ending"
    ).filter(pl.col("duration") <= 5)
    years = rates.group_by("duration").agg(pl.sum("exits", "dependent_rate"), pl.first("in_force"))
    years = years.sort("duration")
    starting = cohort.height - years["exits"].cum_sum().shift(fill_value=0)
    for _, own in rates.group_by("decrement"):
        assert own["dependent_rate"].to_list() == pytest.approx(own["exits"] / starting)
    staying = years["in_force"] / years["in_force"].shift(fill_value=1)
    assert (staying + years["dependent_rate"]).to_list() == pytest.approx([1] * 5)


def test_lapses_that_bunch_are_fitted_on_whole_policy_years():
    book = Book(60_000, opened=D(2022, 1, 1), lapse_rates=[0.2], on_anniversary=1.0)
    rates = rates_of(book, D(2023, 1, 1), anniversary_exits="year_ending").filter(decrement="lapse")
    # The third year's parts that end in the window are fewer than those that start in it.
    assert rates["rate"][2] < 0.16
    assert rates["fitted_rate"].to_list() == pytest.approx([0.2] * 4, rel=0.04)


def test_lapses_on_anniversaries_are_told_of_and_even_ones_are_not(recwarn):
    rates_of(Book(5000), D(2016, 1, 1))
    assert not recwarn
    with pytest.warns(qxflow.QxflowWarning, match='anniversary_exits = "year_ending"'):
        rates = rates_of(Book(20_000, on_anniversary=1.0), D(2016, 1, 1))
    lapses = rates.filter(decrement="lapse")
    assert lapses["duration"][lapses["fitted_rate"].arg_max()] == 11


@pytest.mark.parametrize("opened", [D(2014, 7, 1), D(2015, 1, 2)])
def test_a_spike_after_a_level_term_survives_whether_or_not_its_year_was_seen_whole(opened):
    book = Book(60_000, opened=opened, lapse_rates=[0.15])
    policies = draw_book(book).rename({"entry_date": "issue_date"})
    grace = pl.col("issue_date").dt.offset_by("10y1mo")
    shocked = (pl.col("exit_date").fill_null(book.end) >= grace) & (pl.col("policy_id") % 2 == 0)
    policies = policies.with_columns(
        exit_date=pl.when(shocked).then(grace).otherwise("exit_date"),
        exit_reason=pl.when(shocked).then(pl.lit("lapse")).otherwise("exit_reason"),
    )
    rates = qxflow.decrement_rates(policies, book.opened, book.end, decrements="lapse")
    lapses = rates.filter(decrement="lapse")
    assert policies.filter(exit_date=grace).height < 0.03 * lapses["exits"].sum()
    # Half leave at once, and the others at 15% a year, of which an open year has seen a part.
    assert lapses["fitted_rate"][9] == pytest.approx(0.15, abs=0.02)
    assert 0.45 < lapses["fitted_rate"][10] < 0.61 < lapses["rate"][10]


def test_a_window_without_a_whole_policy_year_alerts():
    with pytest.warns(qxflow.QxflowWarning, match="no policy year was observed whole"):
        rates_of(Book(20_000, on_anniversary=1.0), D(2025, 3, 1), anniversary_exits="year_ending")


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ({"issue_date": [D(2020, 1, 1)]}, "need a window"),
        ({"years": [0.0], "exit_reason": ["lapse"]}, "impossible time"),
        ({"duration": [0], "initial_exposure": [9], "lapse": [1]}, "no policy year"),
        ({"duration": [1], "initial_exposure": [9], "lapse": [-1]}, "negative count"),
        ({"duration": [1], "lapse": [1]}, "no column 'initial_exposure'"),
    ],
)
def test_impossible_frames_are_refused(frame, cause):
    with pytest.raises(qxflow.InputError, match=cause):
        qxflow.decrement_rates(frame, decrements="lapse")


def test_a_spike_in_the_last_year_observed_does_not_hold_for_ever():
    lives = np.full(10, 5000.0)
    found = smoothed(lives * np.r_[[0.04] * 9, 0.3], lives)
    assert found.ending_as_usual[-3:] == pytest.approx([0.04, 0.3, 0.04], rel=0.02)
    padded = smoothed(np.r_[[200.0] * 9, 1500, 0], np.r_[lives, 0])
    assert padded.rate[-3:] == pytest.approx([0.04, 0.3, 0.04], rel=0.02)
