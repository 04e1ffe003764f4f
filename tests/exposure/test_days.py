"""Exposure against a count made one day at a time."""

import calendar
import datetime as dt
from collections import Counter, defaultdict

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from qxflow.exposure import spells as spell_files
from support.spells import day, run_stages, spell

DAY = dt.timedelta(1)
AWKWARD = [
    day(f"{year}-{date}")
    for year in (2099, 2100, 2103, 2104)
    for date in ("01-01", "02-28", "03-01", "06-30", "12-31")
] + [day("2104-02-29")]
# 2100 is not a leap year, and 2104 is.
dates = st.sampled_from(AWKWARD) | st.dates(day("2098-06-01"), day("2105-06-01"))
births = st.sampled_from(
    [day(date) for date in ("2060-02-29", "2060-02-28", "2061-02-28", "2060-03-01", "2061-01-01")]
) | st.dates(day("2059-01-01"), day("2062-01-01"))


@st.composite
def spells(draw):
    start, end, planned_end = sorted(draw(st.tuples(dates, dates, dates)))
    return spell(
        draw(births),
        start,
        end,
        draw(st.booleans()),
        planned_end=planned_end,
        report_date=end,
        sex=draw(st.sampled_from("MF")),
        amount=draw(st.integers(0, 10**9)) / 100,
    )


def anniversary(date, year):
    return dt.date(year, date.month, min(date.day, calendar.monthrange(year, date.month)[1]))


def age_on(birth, date):
    return date.year - birth.year - (date < anniversary(birth, date.year))


def day_by_day(rows, start, end, select_years):
    cells = defaultdict(Counter)
    for row in rows:
        birth, entry = row["birth_date"], row["start"]
        date = max(start, anniversary(entry, entry.year + select_years))
        while date <= min(row["end"], end):
            age = age_on(birth, date)
            cell = cells[row["sex"], age, date.year]
            cell.update(days=1, amount=row["amount"], squared=row["amount"] ** 2)
            dies = row["died"] and date == row["end"]
            # A cell is entered or left part-way unless it is on the birthday, or on its eve.
            opens, closes = age_on(birth, date - DAY) < age, age_on(birth, date + DAY) > age
            if opens or date in (start, anniversary(entry, entry.year + select_years)):
                cell["lives"] += 1 if opens else 0.5
            elif (date.month, date.day) == (1, 1):
                cell["lives"] += 0.5
            if not dies and not closes and date in (row["end"], end, dt.date(date.year, 12, 31)):
                cell["lives"] -= 0.5
            if dies:
                cell.update(deaths=1, deaths_amount=row["amount"])
                later = date + DAY
                while age_on(birth, later) == age:
                    cell["rest"] += 1
                    cell["planned"] += (
                        later <= min(row["planned_end"], end) and later.year == date.year
                    )
                    later += DAY
            date += DAY
    return cells


@settings(max_examples=35)
@given(st.lists(spells(), max_size=6), dates, dates, st.integers(0, 2), st.integers(0, 100))
def test_every_measure_equals_a_plain_count(rows, one, other, select_years, lag):
    start, end = sorted((one, other))
    others = {"planned_end": end, "report_date": end, "sex": "F", "amount": 1.0}
    rows = [*rows, spell("2050-05-05", "2090-01-01", end, True, **others)]
    as_of = end + lag * DAY
    run = run_stages(rows, start, end, as_of=as_of, segments=("sex",), select_years=select_years)
    expected = day_by_day(rows, start, end, select_years)
    counted = run.exposed.experience.frame.rows_by_key(
        ["sex", "age", "year"], named=True, unique=True
    )
    assert counted.keys() == expected.keys()
    for key, cell in counted.items():
        plain = expected[key]
        assert (cell["days"], cell["deaths"]) == (plain["days"], plain["deaths"])
        assert cell["actuarial_lives"] == plain["lives"]
        in_days = {
            "exposure": plain["days"],
            "initial_exposure": plain["days"] + plain["rest"],
            "planned_exposure": plain["days"] + plain["planned"],
        }
        assert {name: cell[name] * 365.25 for name in in_days} == pytest.approx(in_days, rel=1e-12)
        amounts = [cell["exposure_amount"], cell["exposure_amount_squared"], cell["deaths_amount"]]
        exact = [plain["amount"] / 365.25, plain["squared"] / 365.25, plain["deaths_amount"]]
        assert amounts == pytest.approx(exact, rel=1e-12, abs=1e-7)


@settings(max_examples=4)
@given(st.lists(spells(), min_size=5, max_size=20), st.randoms())
def test_partitions_batches_order_and_cuts_change_nothing(rows, random):
    rows = [*rows, {**rows[0], "died": True}]
    window = {"start": "2098-01-01", "end": "2105-12-31", "segments": ("sex",)}
    estimators = ("kaplan_meier", "hoem", "actuarial", "census")
    pieces = []
    for row in rows:
        cut = row["start"] + random.randrange((row["end"] - row["start"]).days + 1) * DAY
        pieces.append({**row, "start": cut})
        if cut > row["start"]:
            pieces.append({**row, "end": cut - DAY, "died": False})
    random.shuffle(pieces)
    whole = run_stages(rows, **window, estimator=estimators)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spell_files, "BATCH_ROWS", 8)
        apart = run_stages(pieces, **window, estimator=estimators, partitions=2)
    assert_frame_equal(apart.cells, whole.cells, check_exact=True)
    assert_frame_equal(apart.estimated.by_year, whole.estimated.by_year, check_exact=True)
    assert_frame_equal(apart.estimated.compared, whole.estimated.compared, check_exact=True)


@settings(max_examples=6)
@given(st.lists(spells(), max_size=8), st.dates(day("2099-01-01"), day("2104-12-30")))
def test_two_consecutive_windows_add_up_to_the_whole(rows, cut):
    first, last = day("2099-01-01"), day("2104-12-31")
    rows = [*rows, *(spell("2050-01-01", date, date, True) for date in (first, last))]

    def totals(*windows):
        cells = pl.concat(
            run_stages(rows, *window).cells.select("age", "year", "days", "deaths")
            for window in windows
        )
        return cells.group_by("age", "year").sum().sort("age", "year")

    assert_frame_equal(totals((first, cut), (cut + DAY, last)), totals((first, last)))
