import datetime as dt
import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.crude.estimating import crude_rates
from qxflow.late_claims.developing import develop_late_claims
from qxflow.late_claims.settings import LateClaims
from qxflow.simulation.simulate import simulate
from support.data import case
from support.spells import day, run_simulated, run_stages, simulated_spells, spell

FLAT = Table(range(131), [0.1] * 130 + [1])
MID_YEAR = {"start": day("2020-01-01"), "end": day("2024-07-17"), "first_entry": day("2019-01-01")}


@pytest.fixture(scope="module")
def portfolio():
    return simulate(60_000, mortality=FLAT, entry_ages=(60, 64), mean_delay=120, **MID_YEAR)


def lives_of(triangle, first_year):
    """One life for each death of a yearly triangle, and a crowd that lives through it all."""
    lives = [spell("1950-01-01", "1990-01-01", "2020-01-01")] * 50
    for (year,), rows in triangle.group_by("year"):
        new = rows["cumulative_deaths"].diff().fill_null(rows["cumulative_deaths"][0])
        for delay, count in zip(rows["delay"], new, strict=True):
            report = dt.date(max(year + delay, first_year), 12, 31)
            death = dt.date(year, 6, 1)
            lives += [
                spell(dt.date(year - 40, 1, 1), death, death, True, report_date=report)
            ] * count
    return lives


def late(run):
    return run.cells["late_deaths"].sum()


def assert_made_up(run, unreported):
    """The unreported deaths are Poisson, and their estimate has its own error."""
    error = math.sqrt(unreported + run.developed.development.standard_error**2)
    assert abs(late(run) - unreported) < 3 * error < 0.35 * unreported


def test_late_deaths_make_up_the_unreported_ones_when_cut_in_mid_year(portfolio):
    run = run_simulated(portfolio)
    assert_made_up(run, portfolio.truth.unreported_deaths)
    assert run.developed.period_months == 1
    assert run.developed.development.triangle.periods[-2:] == [day("2024-06-17"), day("2024-07-17")]


def test_reported_and_late_deaths_give_back_the_rate(portfolio):
    for settings in ({}, {"late_deaths": "reported", "round_up": True}):
        run = run_simulated(portfolio, segments=("sex",), **settings)
        ages = run.cells.group_by("sex", "age").sum().sort("sex", "age")
        hazard = (ages["deaths"] + ages["late_deaths"]) / ages["exposure"]
        assert run.crude["qx"].to_numpy() == pytest.approx(-np.expm1(-hazard.to_numpy()), rel=1e-12)
        assert run.cells["share_known"].is_between(0, 1).all()
    assert ages["late_deaths"].to_numpy() == pytest.approx(ages["late_deaths"].round().to_numpy())


def test_partitions_do_not_change_a_digit(portfolio):
    spells = simulated_spells(portfolio).with_columns(by_sex="sex")
    runs = [run_simulated(portfolio, spells, by="sex", partitions=n) for n in (1, 3)]
    assert_frame_equal(runs[0].cells, runs[1].cells, check_exact=True)
    assert (
        runs[0].developed.experience.level_variance == runs[1].developed.experience.level_variance
    )


def test_extracts_made_after_the_window_leave_fewer_late_deaths():
    later = simulate(60_000, mortality=FLAT, mean_delay=200, as_of=day("2024-10-15"), **MID_YEAR)
    assert_made_up(run_simulated(later), later.truth.unreported_deaths)
    assert "window_ends_inside_period" in run_simulated(later, period="year").codes


def test_the_moroccan_triangle_the_theses_way():
    lives = lives_of(case("morocco/triangle_age_40"), 2007)
    settings = {"period": "year", "by": "age", "late_deaths": "reported"}
    assert late(run_stages(lives, "2007-01-01", "2011-12-31", **settings)) == pytest.approx(77 / 36)
    run = run_stages(lives, "2007-01-01", "2011-12-31", **settings, round_up=True)
    assert run.cells.filter(pl.col("late_deaths") > 0).select(
        "age", "year", "late_deaths"
    ).rows() == [(40, 2011, pytest.approx(3))]


def test_the_french_trapezoid_from_year_end_snapshots():
    lives = lives_of(case("france/late_deaths_trapezoid"), 2004)
    run = run_stages(lives, "1998-01-01", "2010-12-31", snapshots=range(2004, 2011))
    expected = case("france/late_deaths_factors")["share_known_recomputed"]
    by_year = run.cells.filter(age=40).sort("year", descending=True)
    assert by_year["share_known"].to_list() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("as_of", ["2024-12-31", "2025-03-31"])
@pytest.mark.parametrize("snapshots", [range(2021, 2025), ()])
def test_yearly_reports_are_developed_by_year(as_of, snapshots):
    window = {"start": day("2020-01-01"), "end": day("2024-12-31")}
    drawn = simulate(40_000, mortality=FLAT, mean_delay=150, **window)
    year = pl.col("report_date").dt.year().clip(2021 if snapshots else 0)
    spells = simulated_spells(drawn).with_columns(report_date=pl.date(year, 12, 31))
    settings = {**window, "as_of": as_of, "snapshots": snapshots}
    run = run_stages(spells, **settings)
    assert run.developed.period_months == 12
    assert_made_up(run, drawn.truth.unreported_deaths)
    assert "periods_shorter_than_reports" in run_stages(spells, **settings, period="month").codes
    assert "window_ends_between_reports" not in run.codes
    earlier = settings | {"start": day("2020-07-01"), "end": day("2024-06-30")}
    assert "window_ends_between_reports" in run_stages(spells, **earlier).codes


def test_a_missing_snapshot_is_unknown_and_not_a_year_without_reports():
    def developed(snapshots):
        """Of each year's ten deaths, eight are known by its end and all a year later."""
        lives = [spell("1950-01-01", "2010-01-01", "2030-01-01")] * 50
        for year in range(2019, 2025):
            for known in [year] * 8 + [year + 1] * 2 * (year < 2024):
                death = dt.date(year, 6, 1)
                shown = dt.date(min(each for each in snapshots if each >= known), 12, 31)
                lives.append(spell("1950-01-01", death, death, True, report_date=shown))
        run = run_stages(lives, "2019-01-01", "2024-12-31", snapshots=snapshots)
        return run.developed.development.total_late, "uneven_snapshots" in run.codes

    assert developed(range(2019, 2025)) == (pytest.approx(2), False)
    assert developed([2019, 2020, 2022, 2023, 2024]) == (pytest.approx(2), True)


def test_deaths_known_before_they_are_dated_are_warned_of(portfolio):
    spells, report = simulated_spells(portfolio), pl.col("report_date")
    lately = spells.with_columns(pl.when(report < day("2024-06-17")).then(report))
    anywhen = spells.with_columns(pl.when(pl.int_range(pl.len()) % 5 > 0).then(report))
    assert "recent_deaths_undated" in run_simulated(portfolio, lately).codes
    assert "recent_deaths_undated" not in run_simulated(portfolio, anywhen).codes


def test_a_slow_young_product_is_developed_apart():
    settings = {**MID_YEAR, "mortality": FLAT, "entry_ages": (60, 64), "delay_spread": 0.5}
    quick = simulate(60_000, mean_delay=10, **settings)
    slow = simulate(40_000, seed=1, mean_delay=120, **settings | {"first_entry": day("2023-01-01")})
    spells = pl.concat(
        simulated_spells(drawn).with_columns(by_product=pl.lit(name), product=pl.lit(name))
        for name, drawn in (("quick", quick), ("slow", slow))
    )
    unreported = quick.truth.unreported_deaths + slow.truth.unreported_deaths
    for segments in ((), ("product",)):
        run = run_simulated(quick, spells, by="product", segments=segments)
        assert late(run) == pytest.approx(unreported, rel=0.12)
        assert list(run.developed.groups) == ["quick", "slow"]
    assert late(run_simulated(quick, spells)) < 0.6 * unreported


def test_a_young_segment_borrows_the_factors_that_it_lacks():
    def deaths(product, year, *delays):
        dates = [(dt.date(year, 6, 1), dt.date(year + delay, 7, 1)) for delay in delays]
        return [
            spell("1950-01-01", death, death, True, report_date=report, by_product=product)
            for death, report in dates
        ]

    lives = deaths("old", 2020, 0, 0, 0, 1, 2) + deaths("young", 2021, 0, 1)
    groups = run_stages(
        lives, "2020-01-01", "2022-12-31", period="year", by="product"
    ).developed.groups
    assert groups["young"].factors == pytest.approx([2, 5 / 4])


def test_deaths_without_a_report_date_count_as_they_are(portfolio):
    complete = simulate(
        30_000, seed=1, mortality=FLAT, entry_ages=(60, 64), mean_delay=0, **MID_YEAR
    )
    dated = simulated_spells(portfolio).with_columns(system=pl.lit("new"))
    undated = simulated_spells(complete).with_columns(report_date=None, system=pl.lit("old"))
    spells, alone = pl.concat([dated, undated], how="vertical_relaxed"), run_simulated(portfolio)
    apart = run_simulated(portfolio, spells, segments=("system",))
    assert apart.cells.filter(system="old")["late_deaths"].sum() == 0
    assert late(apart) == pytest.approx(late(alone))
    together = run_simulated(portfolio, spells)
    assert late(together) == pytest.approx(late(alone), rel=0.05)
    assert together.cells["deaths"].sum() == alone.cells["deaths"].sum() + complete.truth.deaths
    assert "deaths_without_report_date" in together.codes


def test_a_triangle_shorter_than_the_delays_asks_for_a_tail(portfolio):
    spells, window = simulated_spells(portfolio), ("2024-01-18", "2024-07-17")
    assert "development_unfinished" in run_stages(spells, *window).codes
    assert "development_unfinished" not in run_stages(spells, *window, tail=1.2).codes
    assert "development_unfinished" not in run_simulated(portfolio).codes


def test_younger_ages_can_be_left_alone(portfolio):
    run = run_simulated(portfolio, min_age=63)
    assert run.cells.filter(pl.col("late_deaths") > 0)["age"].min() == 63
    triangle = run.developed.development.triangle
    assert triangle.latest.sum() == run.cells.filter(pl.col("age") >= 63)["deaths"].sum()


def test_open_years_can_be_dropped(portfolio):
    run = run_simulated(portfolio, min_share_known=0.9, estimator="kaplan_meier")
    assert "years_dropped" in run.codes
    assert run.cells["year"].max() == run.estimated.by_year["year"].max() == 2023
    assert run.crude["qx"][2:6].to_list() == pytest.approx([0.1] * 4, rel=0.1)
    with pytest.raises(InputError, match="min_share_known"):
        run_simulated(portfolio, min_share_known=0.99, tail=1.1)


def test_a_window_that_outruns_the_snapshots_has_unknown_cells(portfolio):
    year_end = pl.date(pl.col("report_date").dt.year(), 12, 31)
    known = (year_end <= day("2023-12-31")).fill_null(False)
    spells = simulated_spells(portfolio).with_columns(report_date=year_end, died=known)
    run = run_simulated(portfolio, spells, snapshots=range(2019, 2024))
    assert "window_after_last_report" in run.codes
    assert run.estimated.by_year.filter(year=2024)["qx"].is_null().all()


def test_intervals_widen_with_the_uncertainty_of_the_share_known(portfolio):
    run = run_simulated(portfolio)
    experience, development = run.developed.experience, run.developed.development
    triangle = development.triangle
    variance = development.share_variance(triangle.latest_delays, triangle.latest)
    assert experience.level_variance == pytest.approx(variance / triangle.latest.sum() ** 2)
    certain = crude_rates(replace(experience, level_variance=0.0))
    assert (run.crude["upper"] > certain["upper"]).all()
    assert_frame_equal(run.crude.select("age", "qx"), certain.select("age", "qx"))
    by_year = run.cells.group_by("year").agg(pl.col("share_variance").max()).sort("year")
    assert by_year["share_variance"].is_sorted()


def test_without_report_dates_or_on_request_nothing_is_added(portfolio):
    undated = simulated_spells(portfolio).drop("report_date")
    assert (
        late(run_simulated(portfolio, undated))
        == late(run_simulated(portfolio, method="none"))
        == 0
    )
    with pytest.raises(InputError, match="no death has a report date"):
        run_simulated(portfolio, undated, method="chain_ladder")


@pytest.mark.parametrize(
    "settings",
    [{"round_up": True}, {"method": "none", "tail": 1.1}, {"age_width": 5}, {"tail": 0.9}],
)
def test_options_that_cannot_apply_are_refused(settings):
    with pytest.raises(ValidationError, match=list(settings)[-1] + "|no option"):
        LateClaims(**settings)


@pytest.mark.parametrize(
    "settings", [{}, {"late_deaths": "reported", "round_up": True}, {"min_share_known": 0.9}]
)
def test_a_new_axis_changes_no_late_death_or_crude_rate(portfolio, monkeypatch, settings):
    whole = run_simulated(portfolio, segments=("sex",), **settings)
    monkeypatch.setattr("qxflow.core.experience.AXES", ("age", "year", "duration"))
    experience = whole.exposed.experience
    lived, died = pl.exclude(*experience.axes, "deaths"), pl.col("deaths").cast(pl.Float64)
    cells = pl.concat(
        experience.frame.with_columns(lived * share, died * n, duration=n)
        for n, share in enumerate((0.25, 0.75))
    )
    exposed = replace(whole.exposed, experience=replace(experience, frame=cells))
    split = develop_late_claims(exposed, LateClaims(**settings))
    exactly = {"check_dtypes": False, "rel_tol": 1e-12, "abs_tol": 1e-12}
    assert_frame_equal(split.experience.sum_over("duration").frame, whole.cells, **exactly)
    for by_year in (False, True):
        rates = (
            crude_rates(d.experience, "hoem", by_year=by_year) for d in (split, whole.developed)
        )
        assert_frame_equal(*rates, **exactly)
    assert split.release_frames()["experience"].columns[:4] == ["sex", "age", "year", "duration"]


def test_a_study_says_which_delays_its_snapshots_do_not_show():
    def run(snapshots):
        lives = [spell("1950-01-01", "2010-01-01", "2030-01-01")] * 50
        for year in range(2019, 2025):
            death = f"{year}-06-01"
            shown = dt.date(min(each for each in snapshots if each >= year), 12, 31)
            lives.append(spell("1950-01-01", death, death, True, report_date=shown))
        return run_stages(lives, "2019-01-01", "2024-12-31", snapshots=snapshots)

    assert "delays_unknown" not in run(range(2019, 2025)).codes
    blind = run([2019, 2020, 2024])
    assert "delays_unknown" in blind.codes
    factors = blind.developed.release_frames()["development"]["factor"]
    assert factors.to_list() == [1, None, None, None, None, 1]
