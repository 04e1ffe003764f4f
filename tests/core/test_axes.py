"""An experience sums over its axes by name, so that a new axis changes no result."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import qxflow
from qxflow import Experience, InputError
from qxflow.core import experience as module
from qxflow.graduation.age_range import age_range


def simulated():
    grid = pl.DataFrame({"age": range(60, 90)}).join(
        pl.DataFrame({"year": range(2010, 2022)}), how="cross"
    )
    hazard = 0.008 * 1.1 ** (grid["age"].to_numpy() - 60)
    return grid.with_columns(
        deaths=np.random.default_rng(0).poisson(600 * hazard).astype(float),
        exposure=600.0,
        share_known=pl.when(year=2021).then(0.8).otherwise(1.0),
    )


def test_counts_add_up_and_the_completion_factor_is_weighted_by_exposure():
    cells = {
        "sex": ["M", "F", "F"],
        "age": [60, 60, 61],
        "deaths": [1, 2, 4],
        "exposure": [100, 300, 50],
        "share_known": [1.0, 0.6, 1.0],
    }
    experience = Experience.from_frame(cells, segments="sex")
    assert experience.axes == ("sex", "age")
    both = experience.sum_over("sex")
    assert (both.segments, both.frame.rows()) == ((), [(60, 3, 400, 0.7), (61, 4, 50, 1.0)])
    assert experience.by("sex").frame["sex", "deaths"].rows() == [("F", 6), ("M", 1)]
    assert experience.by().frame["exposure"].item() == experience.total("exposure") == 450
    with pytest.raises(InputError, match="no axis 'year'"):
        experience.sum_over("year")


@pytest.mark.filterwarnings("ignore::qxflow.QxflowWarning")
def test_a_new_axis_changes_no_result(monkeypatch):
    monkeypatch.setattr(module, "AXES", (*module.AXES, "duration"))
    cells, measures = simulated(), pl.col("deaths", "exposure")
    parts = [cells.with_columns(measures * share, duration=n) for n, share in enumerate((0.3, 0.7))]
    whole, split = Experience(cells), Experience(pl.concat(parts))
    assert split.axes == ("age", "year", "duration")
    assert_frame_equal(split.sum_over("duration").frame, whole.frame)
    assert split.within(duration=(1, 1)).total() == pytest.approx(0.7 * whole.total())
    assert age_range(split, "deaths_by_year") == age_range(whole, "deaths_by_year")
    for result in (
        lambda each: qxflow.fit(each).table().to_frame(),
        lambda each: qxflow.fit(each, "lee_carter").table(until=2030).to_frame(),
        lambda each: qxflow.crude_rates(each, by_year=True),
        lambda each: qxflow.actual_over_expected(each, "TH 00-02", "year"),
    ):
        assert_frame_equal(result(split), result(whole))
