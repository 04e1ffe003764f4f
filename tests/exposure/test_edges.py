import datetime as dt

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.quality.result import Consolidated
from support.spells import run_from, run_stages, spell

WINDOW = ("2019-01-01", "2020-12-31")


def cells(*spells, window=WINDOW, **settings):
    frame = run_stages(list(spells), *window, **settings).cells
    return frame.select("age", "year", "days", "deaths").rows()


def test_a_29_february_birthday_falls_on_the_28th_in_other_years():
    assert cells(spell("1960-02-29", "2019-01-01", "2020-02-29", True)) == [
        (58, 2019, 58, 0),
        (59, 2019, 307, 0),
        (59, 2020, 59, 0),
        (60, 2020, 1, 1),
    ]


def test_a_select_period_from_29_february_ends_on_the_28th():
    life = spell("1960-01-01", "2016-02-29", "2019-03-01", True)
    assert cells(life, select_years=3) == [(59, 2019, 2, 1)]


@pytest.mark.parametrize(
    ("entry", "death", "expected"),
    [
        ("2019-05-01", "2019-05-10", [(58, 2019, 9, 0), (59, 2019, 1, 1)]),
        ("2019-07-01", "2019-07-01", [(59, 2019, 1, 1)]),
        ("2010-01-01", "2019-01-01", [(58, 2019, 1, 1)]),
        ("2020-12-30", "2020-12-31", [(60, 2020, 2, 1)]),
    ],
    ids=["birthday", "entry day", "first day of the window", "last day of the window"],
)
def test_a_death_counts_in_the_cell_of_its_day(entry, death, expected):
    assert cells(spell("1960-05-10", entry, death, True)) == expected


def test_a_death_on_the_day_after_the_window_does_not_count():
    late = spell("1960-05-10", "2020-12-30", "2021-01-01", True)
    other = spell("1950-01-01", "2020-01-01", "2020-01-01", True)
    assert cells(late, other) == [(60, 2020, 2, 0), (70, 2020, 1, 1)]


def test_a_segment_without_deaths_gets_its_exposure_and_rates():
    lives = [
        spell(
            "1960-01-01",
            "2020-01-01",
            "2020-12-31",
            dead,
            sex=sex,
            report_date=dt.date(2020, 12, 31),
        )
        for sex, dead in (("F", False), ("M", True))
    ]
    run = run_stages(lives, *WINDOW, segments=("sex",), partitions=3, by="age")
    assert run.cells.select("sex", "days", "deaths").rows() == [("F", 366, 0), ("M", 366, 1)]
    assert run.crude["qx"][0] == 0 < run.crude["upper"][0]


@pytest.mark.parametrize(
    ("life", "cause"),
    [
        (spell("1960-01-01", "2010-01-01", "2012-01-01", True), "no exposure from 2019-01-01"),
        (spell("1960-01-01", "2010-01-01", "2020-01-01"), "no death from 2019-01-01"),
        (spell("1960-01-01", "2010-01-01", "2020-01-01", True, amount=1e15), "too large"),
    ],
)
def test_a_study_with_nothing_to_measure_is_refused(life, cause):
    with pytest.raises(InputError, match=cause):
        run_stages([life], *WINDOW)


def test_exact_ages_are_cut_at_each_birthday(tmp_path):
    lives = {
        "entry_age": [60.25, 61.0, 60.5, 61.5],
        "exit_age": [62.5, 62.0, 60.75, 61.5],
        "died": [True, True, False, True],
    }
    pl.DataFrame(lives).write_parquet(tmp_path / "lives.parquet")
    consolidated = Consolidated(rows=pl.DataFrame(), exact_ages=tmp_path / "lives.parquet")
    run = run_from(consolidated, estimator=("kaplan_meier", "hoem", "actuarial"))
    columns = ("age", "exposure", "deaths", "initial_exposure", "actuarial_lives")
    assert run.cells.select(columns).rows() == [
        (60, 1, 0, 1, 0.5),
        (61, 2, 1, 2, 2),
        (62, 0.5, 1, 1, 1),
    ]
    assert run.codes == ["deaths_at_entry"]
    assert run.crude["qx"].to_list() == pytest.approx([0, 0.5, 1])
    later = run_from(consolidated, select_years=1).cells
    assert later.select("age", "exposure", "deaths").rows() == [(61, 0.75, 0), (62, 0.5, 1)]


def test_counts_pass_through_with_their_bands_and_fractions():
    counts = pl.DataFrame(
        {"age": [60, 65], "width": [5, 1], "deaths": [2.5, 0], "exposure": [100.0, 50]}
    )
    consolidated = Consolidated(rows=pl.DataFrame(), counts=counts)
    run = run_from(consolidated)
    published = run.developed.release_frames()["experience"]
    assert published.columns == [
        "age",
        "year",
        "days",
        "exposure",
        "deaths",
        "late_deaths",
        "width",
    ]
    assert published.rows() == [(60, None, None, 100, 2.5, 0, 5), (65, None, None, 50, 0, 0, 1)]
    with pytest.raises(InputError, match="select_years"):
        run_from(consolidated, select_years=1)
