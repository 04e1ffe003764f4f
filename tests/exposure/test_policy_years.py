"""Exposure by policy year, against a count of each day and against the package actxps."""

import datetime as dt
from collections import Counter

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import qxflow
from qxflow.exposure.pieces import pieces
from qxflow.exposure.uniting import by_life
from qxflow.simulation.underwritten import Book, draw_book
from support.data import case, data_file

D, DAY = dt.date, dt.timedelta(1)
ALWAYS, START, END = D(1900, 1, 1), D(2015, 7, 1), D(2021, 2, 28)
SCHEMA = {"issue_date": pl.Date, "exit_date": pl.Date, "exit_reason": pl.String}
DATES = st.dates(D(2011, 1, 1), D(2021, 1, 1)) | st.sampled_from(
    [D(2012, 2, 29), D(2016, 2, 29), D(2015, 2, 28), D(2016, 3, 1), D(2016, 12, 31)]
)
STAYS = st.integers(0, 2500) | st.sampled_from([0, 364, 365, 366, 1460, 1461])


def anniversary(date, years):
    try:
        return date.replace(year=date.year + years)
    except ValueError:
        return D(date.year + years, 2, 28)


def years_since(origin, day):
    return next(n for n in range(200) if anniversary(origin, n + 1) > day)


def each_day(first, last):
    return (first + n * DAY for n in range((last - first).days + 1))


def counted(rows, start=START, end=END, **options):
    policies = pl.DataFrame(rows, SCHEMA, orient="row")
    return qxflow.count_policy_years(policies, start, end, decrements=["lapse"], **options)


@given(st.lists(st.tuples(DATES, STAYS, st.sampled_from(["death", "lapse", "other"])), max_size=5))
def test_cells_equal_a_count_of_each_day(drawn):
    rows = [(issue, issue + stay * DAY, reason) for issue, stay, reason in drawn]
    rows.append((START, START, "lapse"))
    central, initial, exits = Counter(), Counter(), Counter()
    for issue, leave, reason in rows:
        for day in each_day(max(issue, START), min(leave, END)):
            n = years_since(issue, day)
            length = (anniversary(issue, n + 1) - anniversary(issue, n)).days
            central[n + 1] += 1 / length
            if day == leave:
                exits[reason, n + 1] += 1
                initial[reason, n + 1] += ((anniversary(issue, n + 1) - day).days - 1) / length
    cells = counted(rows)
    assert cells.height == 2 * len(central)
    for row in cells.iter_rows(named=True):
        key = row["decrement"], row["duration"]
        assert row["exposure"] == pytest.approx(central[key[1]])
        assert row["initial_exposure"] == pytest.approx(central[key[1]] + initial[key])
        assert row["exits"] == exits[key]


@given(DATES, DATES, STAYS)
def test_pieces_have_the_age_year_and_policy_year_of_each_of_their_days(birthday, issue, stay):
    born, end = anniversary(birthday, -40), issue + stay * DAY
    spell = pl.DataFrame({"birth_date": born, "issue_date": issue, "start": issue, "end": end})
    found = Counter()
    for piece in pieces(spell, ("duration", "year", "age")):
        found[piece.duration[0], piece.year[0], piece.age[0]] += piece.days[0]
    assert found == Counter(
        (years_since(issue, day) + 1, day.year, years_since(born, day))
        for day in each_day(issue, end)
    )


@pytest.mark.parametrize(
    ("issue", "leave", "rule", "duration", "days"),
    [
        (D(2016, 2, 29), D(2017, 2, 27), "year_starting", 1, 365),
        (D(2016, 2, 29), D(2017, 2, 28), "year_starting", 2, 1),
        (D(2016, 2, 29), D(2020, 2, 28), "year_starting", 4, 366),
        (D(2016, 2, 29), D(2017, 2, 28), "year_ending", 1, 365),
        (D(2017, 5, 5), D(2018, 5, 4), "year_ending", 1, 365),
        (D(2017, 5, 5), D(2017, 5, 5), "year_ending", 1, 1),
    ],
)
def test_an_exit_near_an_anniversary_falls_in_its_year(issue, leave, rule, duration, days):
    cells = counted([(issue, leave, "Lapse")], anniversary_exits=rule).filter(decrement="lapse")
    last = cells.row(-1, named=True)
    assert (last["duration"], last["days"], last["exits"]) == (duration, days, 1)
    assert last["initial_exposure"] == pytest.approx(1)


@given(st.lists(st.tuples(DATES, STAYS), max_size=8), st.dates(START, END - DAY))
def test_two_consecutive_windows_add_up_to_the_whole(drawn, cut):
    rows = [(issue, issue + stay * DAY, "lapse") for issue, stay in drawn]
    rows += [(D(2010, 1, 1), None, None), (START, END, "lapse")]
    halves = pl.concat([counted(rows, end=cut), counted(rows, start=cut + DAY)])
    cell = ["decrement", "duration"]
    added = halves.group_by(cell).sum().sort(cell)
    assert_frame_equal(added, counted(rows).sort(cell))


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30), st.booleans()), min_size=1))
def test_a_life_counts_once_a_day_within_a_group_for_all_its_amounts(drawn):
    rows = [
        (1, n, START, START + first * DAY, START + min(first + stay, 40) * DAY, n + 1.0, group)
        for n, (first, stay, group) in enumerate(drawn)
    ]
    names = ["life", "contract", "issue_date", "start", "end", "amount", "group"]
    spells = pl.DataFrame(rows, names, orient="row").with_columns(
        died=pl.col("end") == START + 40 * DAY
    )

    def amounts(frame):
        found = Counter()
        for start, end, amount, group in frame.select(names[3:]).rows():
            found.update({(group, day): amount for day in each_day(start, end)})
        return found

    united = by_life(spells, ["group"])
    assert amounts(united) == amounts(spells)
    assert (united["end"] - united["start"] + DAY).dt.total_days().sum() == len(amounts(spells))
    assert united["died"].sum() == spells.filter("died")["group"].n_unique()


@pytest.fixture(scope="module")
def census():
    rows = pl.read_csv(data_file("lapses/actxps_census.csv"), try_parse_dates=True)
    return rows.rename({"term_date": "exit_date", "status": "exit_reason", "premium": "amount"})


def of_census(rows, start=ALWAYS, **options):
    return qxflow.count_policy_years(
        rows, start, D(2019, 12, 31), decrements="surrender", **options
    )


def as_actxps(census):
    """It leaves out the policies issued on the last day."""
    return census.filter(pl.col("issue_date") < D(2019, 12, 31))


def test_the_census_has_its_published_totals(census):
    whole, recent = (
        of_census(census, start).filter(decrement="surrender")
        for start in (D(1900, 1, 1), D(2015, 1, 1))
    )
    assert (whole["exits"].sum(), recent["exits"].sum()) == (2869, 2196)
    assert whole["initial_exposure"].sum() == pytest.approx(132_633.914417, abs=1e-6)
    assert recent["initial_exposure"].sum() == pytest.approx(70_042.221416, abs=1e-6)


@pytest.mark.parametrize("start", [D(1900, 1, 1), D(2015, 1, 1)])
@pytest.mark.parametrize("target", ["Surrender", "Death"])
def test_each_policy_year_of_the_census_equals_actxps(census, start, target):
    # It also drops the policy years that began before the window.
    rows = as_actxps(census)
    first = [anniversary(d, max(years_since(d, start - DAY) + 1, 0)) if d < start else d
             for d in rows["issue_date"]]  # fmt: skip
    rows = rows.with_columns(entry_date=pl.Series(first))
    rows = rows.filter(pl.col("exit_date").fill_null(dt.date.max) >= pl.col("entry_date"))
    ours = of_census(rows, start).filter(decrement=target.lower())
    theirs = case("life/actxps_census/policy_year_exposure")
    theirs = theirs.filter(start_date=str(start), target=target)
    assert ours["initial_exposure"].to_list() == pytest.approx(theirs["exposure"], rel=1e-11)
    assert ours["exits"].to_list() == theirs[f"{target.lower()}s"].to_list()


def test_segments_amounts_and_single_policies_equal_actxps(census):
    def ours(rows, **options):
        return of_census(rows, **options).filter(decrement="surrender")

    theirs = case("life/actxps_census/surrender_by_year_guarantee").sort("inc_guar", "pol_yr")
    by_guarantee = ours(as_actxps(census), segments="inc_guar")
    rates = by_guarantee["exits"] / by_guarantee["initial_exposure"]
    assert rates.to_list() == pytest.approx(theirs["q_obs"], rel=1e-11)

    theirs = case("life/actxps_census/surrender_by_year_premium_weighted")
    weighted = ours(as_actxps(census))
    assert weighted["exits_amount"].to_list() == theirs["claims"].to_list()
    assert weighted["initial_exposure_amount"].to_list() == pytest.approx(theirs["exposure"], 1e-11)

    theirs = case("life/actxps_census/records_first_25_policies")
    first = ours(census.head(25), segments="pol_num").sort(pl.col("pol_num").cast(int), "duration")
    assert first["initial_exposure"].to_list() == pytest.approx(theirs["exposure"], rel=1e-11)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((None, END, "lapse"), "no issue date"),
        ((END, START, "lapse"), "an exit before issue"),
        ((START, None, "lapse"), "an exit reason without a date"),
        ((START, END, "lapsed"), "No `exit_reason` is 'lapse'"),
    ],
)
def test_impossible_policies_are_refused(row, cause):
    with pytest.raises(qxflow.InputError, match=cause):
        counted([row])


def test_no_digit_depends_on_the_order_of_the_policies():
    policies = draw_book(Book(5000)).with_columns(
        issue_date="entry_date", amount=pl.col("policy_id").sqrt() * 1000
    )
    first, second = (
        qxflow.count_policy_years(rows, START, END, decrements="lapse", segments="sex")
        for rows in (policies, policies.reverse())
    )
    assert first.equals(second)
