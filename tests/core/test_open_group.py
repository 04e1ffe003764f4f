"""An open last group is found once, on entry, and what the user states wins."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from qxflow import (
    Experience,
    QxflowWarning,
    actual_over_expected,
    compare,
    compare_projections,
    count_exposure,
    crude_rates,
    fit,
)
from qxflow.core.errors import InputError
from qxflow.core.selection import select_cells
from qxflow.exposure.exposing import expose_counts
from support.quality import consolidated


def hazard(ages):
    return 1e-4 * 1.1 ** (ages - 15)


def counts(last, *, step=5, until=111, plus="", lives=1e4):
    """A stationary population, whose ages from `last` to `until` are in one row."""
    ages = np.arange(40, until)
    exposure = lives * np.exp(-hazard(ages).cumsum())
    first = np.minimum(ages // step * step, last)
    cells = pl.DataFrame({"age": first, "deaths": exposure * hazard(ages), "exposure": exposure})
    cells = cells.group_by("age").sum().sort("age")
    return cells.with_columns(pl.col("age").cast(pl.String).replace(str(last), f"{last}{plus}"))


def from_files(folder, *sources):
    counts = consolidated(folder, counts=list(sources)).consolidated.counts
    return expose_counts(Experience(counts)).experience


@pytest.mark.parametrize(
    ("last", "plus", "lives"), [(75, "+", 10), (95, "+", 1e4), (75, "", 1e4), (85, "", 1e4)]
)
def test_an_open_group_after_first_ages_is_left_out(tmp_path, last, plus, lives):
    cells = counts(last, plus=plus, lives=lives)
    for experience in Experience.from_frame(cells), from_files(tmp_path, cells):
        assert experience.frame["age", "width"].rows()[-2:] == [(last - 5, 5), (last, 1)]
        assert [f.code for f in select_cells(experience).findings] == ["open_group_left_out"]
        assert not select_cells(experience, ages=(40, last - 1)).findings
        table = fit(experience, "gompertz").table()
        assert table.last_age == last - 1
        closed = Experience.from_frame(cells.head(-1).with_columns(width=5))
        assert table.qx == pytest.approx(fit(closed, "gompertz").table().qx)


def test_a_closed_last_band_is_seldom_taken_for_open():
    cells, rng = counts(85, until=90, lives=1e3), np.random.default_rng(0)
    draws = (cells.with_columns(deaths=rng.poisson(cells["deaths"])) for _ in range(200))
    assert sum(Experience.from_frame(drawn).frame["width"][-1] == 1 for drawn in draws) <= 10
    with pytest.warns(UserWarning, match=r"ending at 89: .* write it 85\+"):
        Experience.from_frame(cells)


def test_one_year_s_open_group_is_not_another_s_single_age(tmp_path):
    bands, singles = counts(75, plus="+"), counts(89, step=1, until=90)
    both = from_files(tmp_path, bands.with_columns(year=2019), singles.with_columns(year=2020))
    assert select_cells(both).experience.frame.filter(age=75)["year"].to_list() == [2020]
    with pytest.raises(InputError, match=r"age 76 .* the band from 75 also counts"):
        from_files(tmp_path, bands, singles.tail(15))


def single_ages(last=85, **options):
    return counts(last, step=1, lives=1e5, **options)


def last_fitted(experience, **options):
    return fit(experience, "gompertz", **options).table().last_age


def test_a_stated_width_of_one_is_a_single_age_whatever_its_size(tmp_path):
    cells = single_ages()
    assert last_fitted(Experience.from_frame(cells)) == 84
    stated = cells.with_columns(width=1)
    for experience in Experience.from_frame(stated), from_files(tmp_path, stated):
        assert last_fitted(experience) == 85


@pytest.mark.parametrize(("step", "last"), [(1, 85), (5, 89)])
def test_stated_ages_close_a_group_that_was_only_inferred(tmp_path, step, last):
    cells = counts(85, step=step, lives=1e5)
    closed = fit(Experience.from_frame(cells.with_columns(width=step)), "gompertz")
    for experience in Experience.from_frame(cells), from_files(tmp_path, cells):
        stated = fit(experience, "gompertz", ages=(40, last))
        assert stated.table().qx == pytest.approx(closed.table().qx)
        assert [finding.code for finding in stated.findings] == ["open_group_overruled"]
        assert last_fitted(experience, ages=(40, 120)) == 84


@pytest.mark.parametrize("width", [{}, {"width": 1}])
def test_a_written_plus_stands_however_thin_the_group(tmp_path, width):
    cells = counts(95, step=1, plus="+", lives=10).with_columns(**width)
    for experience in Experience.from_frame(cells), from_files(tmp_path, cells):
        assert select_cells(experience, (40, 95)).experience.frame["age"].max() == 94


def test_a_group_as_old_as_110_is_fitted_as_its_first_age():
    assert last_fitted(Experience.from_frame(single_ages(110, plus="+"))) == 110


def test_a_single_age_after_bands_is_fitted_and_said_to_be():
    widths = pl.when(pl.col("age") == "70").then(1).otherwise(5)
    with pytest.warns(QxflowWarning, match="Age 70 comes after bands"):
        experience = Experience.from_frame(counts(70, until=71).with_columns(width=widths))
    assert last_fitted(experience) == 70


def test_an_experience_read_again_keeps_its_open_group():
    cells = Experience.from_frame(counts(80, plus="+")).to_frame()
    assert last_fitted(Experience.from_frame(cells)) == 79
    # As the first releases wrote it, with nothing but its width of 1.
    assert last_fitted(Experience.from_frame(cells.drop("in_open_group"))) == 79


def test_each_year_may_close_at_its_own_age():
    years = [single_ages(85).with_columns(year=1990), single_ages(95).with_columns(year=2000)]
    left = select_cells(Experience.from_frame(pl.concat(years))).experience.frame
    assert dict(left.group_by("year").agg(pl.max("age")).rows()) == {1990: 84, 2000: 94}


def test_ages_counted_from_dates_are_never_an_open_group():
    born = [dt.date(1950, 1, 1)] * 100 + [dt.date(1949, 1, 1)] * 300
    exits = [dt.date(2020, 12, 1)] * 400
    spells = {"birth_date": born, "entry_date": dt.date(2020, 1, 1), "exit_date": exits}
    spells = pl.DataFrame(spells).with_columns(died=True)
    experience = count_exposure(spells, dt.date(2020, 1, 1), dt.date(2020, 12, 31))
    assert select_cells(experience).experience.total("deaths") == 400


@pytest.mark.parametrize("call", [fit, compare, compare_projections, actual_over_expected])
def test_the_library_warns_of_what_it_leaves_out(call):
    years = [single_ages().with_columns(year=year) for year in range(2010, 2020)]
    arguments = {compare: [["gompertz"]], actual_over_expected: ["TH 00-02"]}.get(call, [])
    with pytest.warns(QxflowWarning) as caught:
        call(Experience.from_frame(pl.concat(years)), *arguments)
    assert [each.message.code for each in caught].count("open_group_left_out") == 1
    assert {each.filename for each in caught} == {__file__}


def last_ages_kept(experience, by):
    return dict(select_cells(experience).experience.frame.group_by(by).agg(pl.max("age")).rows())


def both_ways(folder, parts, by):
    """Parts that differ by one column, as a frame and as a file."""
    cells = pl.concat(rows.with_columns(pl.lit(value).alias(by)) for value, rows in parts.items())
    segments = () if by == "year" else (by,)
    read = consolidated(folder, counts=cells, segments=segments).consolidated.counts
    return Experience.from_frame(cells, segments=segments), expose_counts(
        Experience(read, segments)
    ).experience


@pytest.mark.parametrize(("by", "early", "late"), [("sex", "M", "F"), ("year", 1990, 2000)])
def test_inferred_bands_may_close_at_different_ages(tmp_path, by, early, late):
    for experience in both_ways(tmp_path, {early: counts(75), late: counts(90)}, by):
        assert last_ages_kept(experience, by) == {early: 70, late: 85}


def test_only_a_thin_segment_follows_the_others(tmp_path):
    thin = counts(85, step=1, lives=20)
    parts = {"open": single_ages(), "thin": thin, "single": single_ages(until=86)}
    for experience in both_ways(tmp_path, parts, "kind"):
        assert last_ages_kept(experience, "kind") == {"open": 84, "thin": 84, "single": 85}


def test_a_segment_of_one_age_does_not_make_that_age_look_large(tmp_path):
    cells = counts(85, step=1, until=86, lives=500)
    for experience in both_ways(tmp_path, {"a": cells, "b": cells[-1], "c": cells[-1]}, "kind"):
        assert not select_cells(experience).findings


def test_older_years_may_close_at_an_age_that_is_not_round(tmp_path):
    parts = {2000: single_ages(89), 2001: single_ages(89), 2002: single_ages(99)}
    for experience in both_ways(tmp_path, parts, "year"):
        assert last_ages_kept(experience, "year") == {2000: 88, 2001: 88, 2002: 98}


def test_one_year_s_open_group_is_seen_among_many_years_without_one(tmp_path):
    parts = dict.fromkeys(range(1990, 2010), single_ages(until=86)) | {2010: single_ages()}
    for experience in both_ways(tmp_path, parts, "year"):
        assert last_ages_kept(experience, "year") == dict.fromkeys(parts, 85) | {2010: 84}


@pytest.mark.parametrize("step", [1, 5])
def test_rows_of_one_cell_with_and_without_a_plus_are_one_open_group(tmp_path, step):
    marked, unmarked = counts(85, step=step, plus="+"), counts(85, step=step, lives=3e4)
    in_frame = Experience.from_frame(pl.concat([marked, unmarked]))
    for experience in in_frame, from_files(tmp_path, marked, unmarked):
        assert experience.frame.filter(age=85)["in_open_group"].to_list() == [True]
        assert last_fitted(experience, ages=(40, 84 + step)) == 84


def test_a_released_group_as_small_as_100_plus_is_read_again_as_open():
    released = Experience.from_frame(counts(100, plus="+")).to_frame()
    assert released.columns[:4] == ["age", "width", "deaths", "exposure"]
    assert last_fitted(Experience.from_frame(released.drop("in_open_group"))) == 99
    assert last_fitted(Experience(released.drop("width_if_closed")), ages=(40, 100)) == 99


@pytest.mark.parametrize("name", ["written_width", "large", "segment", "years", "is_last"])
def test_a_segment_may_have_the_name_of_a_working_column(name):
    cells = pl.concat(single_ages().with_columns(pl.lit(value).alias(name)) for value in "ab")
    assert last_ages_kept(Experience.from_frame(cells, segments=name), name) == {"a": 84, "b": 84}


@pytest.mark.parametrize("name", ["year", "in_open_group", "late_deaths"])
def test_a_segment_cannot_have_the_name_of_a_column_of_the_experience(tmp_path, name):
    cells = single_ages().with_columns(pl.lit(2020).alias(name))
    with pytest.raises(InputError, match=f"own column '{name}'"):
        Experience.from_frame(cells, segments=name)
    with pytest.raises(InputError, match=f"already has a column '{name}'"):
        consolidated(tmp_path, counts=cells, segments=[name])


def test_a_negative_year_is_refused(tmp_path):
    with pytest.raises(InputError, match="a negative year"):
        from_files(tmp_path, single_ages().with_columns(year=-1))


def test_totals_give_one_row_to_an_age_that_is_open_in_some_years():
    years = [single_ages(85).with_columns(year=1990), single_ages(95).with_columns(year=2000)]
    experience = Experience.from_frame(pl.concat(years))
    expected = sum(year.filter(age="85")["deaths"].item() for year in years)
    assert experience.totals("age").filter(age=85)["deaths"].item() == pytest.approx(expected)
    assert experience.by("age").frame.filter(age=85).height == 2
    assert crude_rates(experience).filter(age=85).height == 1
