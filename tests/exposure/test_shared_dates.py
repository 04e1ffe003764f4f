"""One person's policies counted as several lives."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import qxflow
from support.books import END, HAZARD, START, book, heaped
from support.commands import call

SEVERAL = (1, 1, 2, 3, 6)
TRUTH = qxflow.Table(range(120), np.full(120, -np.expm1(-HAZARD)))
STUDY = """
name = "{name}"
period = 2023
observation = {{ start = 2016-01-01, end = 2023-12-31 }}
policies = [{{ path = "{name}.csv" }}]
graduation.ages = [58, 80]
"""


def counted(frame, **options):
    return qxflow.count_exposure(frame, START, END, **options)


def test_the_variance_grows_by_the_rows_of_a_death_and_the_counts_stay():
    frame = book(1, policies=SEVERAL)
    rows = frame.filter("died").group_by("birth_date", "exit_date").len()["len"].to_numpy()
    with pytest.warns(qxflow.QxflowWarning, match="share a birth date and a death date"):
        experience = counted(frame)
    assert experience.dispersion == pytest.approx((rows @ rows) / rows.sum(), rel=0.01)
    assert experience.total("deaths") == rows.sum()


@pytest.mark.parametrize("lives", [200, 30_000])
@pytest.mark.parametrize(
    ("births", "deaths"), [(0, "1d"), (0.3, "1d"), (0.3, "1y"), (1, "1d"), (1, "1mo"), (1, "1y")]
)
def test_heaped_dates_are_not_taken_for_one_person(lives, births, deaths):
    assert counted(heaped(book(2, lives), births, deaths)).dispersion == 1


def test_deaths_dated_on_a_birthday_are_not_taken_for_one_person():
    born, left = pl.col("birth_date"), pl.col("exit_date")
    birthday = born.dt.offset_by(pl.format("{}y", left.dt.year() - born.dt.year()))
    frame = book(3, 30_000).with_columns(exit_date=pl.when("died").then(birthday).otherwise(left))
    assert counted(frame).dispersion == 1


def test_a_life_in_two_segments_is_once_in_each_table():
    frame = pl.concat(book(4).with_columns(cover=pl.lit(cover)) for cover in "ab")
    assert counted(frame, segments=["cover"]).dispersion == 1


def test_intervals_cover_the_truth_again():
    covered = []
    for seed in range(100):
        experience = counted(book(seed, 800, SEVERAL))
        both = experience, replace(experience, dispersion=1.0)
        ratios = [qxflow.actual_over_expected(e, TRUTH).row(0, named=True) for e in both]
        covered.append([ratio["lower"] < 1 < ratio["upper"] for ratio in ratios])
    widened, plain = np.mean(covered, axis=0)
    assert plain < 0.8
    assert widened == pytest.approx(0.95, abs=0.045)


@pytest.fixture(scope="module")
def once_and_thrice():
    """Counting every life three times tells nothing more."""
    once = counted(book(5))
    return once, replace(counted(pl.concat([book(5)] * 3)), dispersion=3.0)


@pytest.mark.parametrize("estimator", ["constant_hazard", "hoem", "census"])
def test_crude_intervals_are_those_of_the_lives(once_and_thrice, estimator):
    once, thrice = (qxflow.crude_rates(each, estimator) for each in once_and_thrice)
    assert_allclose(thrice.to_numpy(), once.to_numpy())


@pytest.mark.parametrize("method", ["whittaker_henderson", "gompertz", "cbd"])
def test_fits_are_those_of_the_lives(once_and_thrice, method):
    once, thrice = (qxflow.fit(each, method, ages=(62, 75)) for each in once_and_thrice)
    assert (thrice.deviance, thrice.edf) == pytest.approx((once.deviance, once.edf), rel=1e-4)
    assert_allclose(thrice.table().upper, once.table().upper, rtol=1e-4)


def test_simulated_tables_spread_as_those_of_the_lives(once_and_thrice):
    once, thrice = (
        qxflow.fit(each, "gompertz").simulate(np.random.default_rng(0), 500).std(axis=0)
        for each in once_and_thrice
    )
    assert_allclose(thrice, once, rtol=0.01)


def test_a_release_keeps_the_dispersion_for_monitoring(tmp_path, capsys, monkeypatch):
    def released(name, times):
        rows = pl.concat([book(6)] * times)
        death = pl.when("died").then("exit_date")
        rows.select("birth_date", "entry_date", death_date=death).with_row_index(
            "policy_id", 1
        ).with_columns(amount=1000).write_csv(tmp_path / f"{name}.csv")
        study = tmp_path / f"{name}.toml"
        study.write_text(STUDY.format(name=name))
        status, out, _ = call(capsys, monkeypatch, "run", study, "--no-track")
        assert status == 0
        return qxflow.open_release(out.splitlines()[-1])

    once, thrice = released("once", 1), released("thrice", 3)
    assert "unlinked_lives" not in once.frame("findings")["code"]
    assert "unlinked_lives" in thrice.frame("findings")["code"]
    assert (
        thrice.frame("experience")["deaths"].sum() == 3 * once.frame("experience")["deaths"].sum()
    )
    newer = counted(book(7)), counted(pl.concat([book(7)] * 3))
    bounds = [
        qxflow.monitor(release, data).verdict.frame.select("lower", "upper").row(0)
        for release, data in zip((once, thrice), newer, strict=True)
    ]
    assert bounds[1] == pytest.approx(bounds[0], rel=0.01)
