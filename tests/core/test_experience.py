import numpy as np
import pandas as pd
import polars as pl
import pytest

from qxflow import Experience, InputError, fit

CELLS = {
    "sex": ["M", "M", "F", "F"],
    "age": [60, 61, 60, 60],
    "year": [2020, 2022, 2020, 2021],
    "deaths": [1.0, 2.5, 3.0, 4.0],
    "exposure": [100.0, 300.0, 200.0, 400.0],
}


def test_polars_and_pandas_frames_give_the_same_cells():
    from_pandas = Experience.from_frame(pd.DataFrame(CELLS).set_index("age"))
    assert from_pandas.to_frame().equals(Experience.from_frame(pl.DataFrame(CELLS)).to_frame())


def test_pooling_adds_up_the_years_and_dates_them_by_exposure():
    cells = Experience.from_frame(pl.DataFrame(CELLS)).pooled()
    assert (list(cells.deaths), list(cells.exposure)) == ([8, 2.5], [700, 300])
    assert cells.date == pytest.approx(0.3 * 2020.5 + 0.4 * 2021.5 + 0.3 * 2022.5)


def test_segments_are_never_pooled_by_accident():
    experience = Experience.from_frame(pl.DataFrame(CELLS), segments=["sex"])
    with pytest.raises(InputError, match="by_segment"):
        experience.pooled()
    parts = {s.label: part.pooled().deaths.sum() for s, part in experience.by_segment().items()}
    assert parts == {"F": 7, "M": 3.5}


def test_a_surface_has_zeros_where_there_is_no_exposure():
    surface = Experience.from_frame(pl.DataFrame(CELLS)).surface()
    np.testing.assert_array_equal(surface.exposure, [[300, 400, 0], [0, 0, 300]])


def test_models_see_exposure_times_the_share_known():
    frame = pl.DataFrame(CELLS).with_columns(share_known=pl.Series([1.0, 0.5, 1.0, 0.75]))
    assert list(Experience.from_frame(frame).pooled().exposure) == [600, 150]


def test_deaths_by_amount_have_the_variance_of_a_count():
    random = np.random.default_rng(1)
    amounts, hazard = random.lognormal(10, 1, 2000), 0.02
    draws = random.poisson(hazard, (4000, len(amounts))) @ amounts
    frame = pl.DataFrame(
        {
            "age": np.arange(len(draws)),
            "deaths": 40.0,
            "exposure": 2000.0,
            "deaths_amount": draws,
            "exposure_amount": amounts.sum(),
            "exposure_amount_squared": amounts @ amounts,
        }
    )
    cells = Experience.from_frame(frame).by_amount().pooled()
    assert cells.deaths.sum() / cells.exposure.sum() == pytest.approx(hazard, rel=0.02)
    assert cells.deaths.var() == pytest.approx(cells.deaths.mean(), rel=0.1)


@pytest.mark.parametrize(
    ("ages", "first", "widths"),
    [
        (["60-64", "65-69", "70-79", "80+"], [60, 65, 70, 80], [5, 5, 10, 1]),
        ([60, 65, 70, 75], [60, 65, 70, 75], [5, 5, 5, 5]),
        ([0, 1, 5, 10, 15], [0, 1, 5, 10, 15], [1, 4, 5, 5, 5]),
        ([18, 20, 25, 30], [18, 20, 25, 30], [2, 5, 5, 5]),
        ([20, 30, 40], [20, 30, 40], [10, 10, 10]),
        ([41, 46, 51], [41, 46, 51], [5, 5, 5]),
        ([30, 40, 50, 55, 60, 61], [30, 40, 50, 55, 60, 61], [10, 10, 5, 5, 1, 1]),
        ([60, 61, 65, 70], [60, 61, 65, 70], [1, 1, 1, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore:The ages go by")
def test_bands_are_not_taken_for_single_ages(ages, first, widths):
    frame = pd.DataFrame({"Age": ages, "Deaths": 1, "Exposure": 100})
    cells = Experience.from_frame(frame).pooled()
    assert (cells.ages.tolist(), cells.widths.tolist()) == (first, widths)
    assert (Experience.from_frame(frame.assign(width=1)).pooled().widths == 1).all()


def test_bands_that_are_inferred_are_warned_of_and_give_the_rates_of_single_ages():
    ages = np.arange(38, 90)
    hazard = 1e-4 * 1.1 ** (ages - 20)
    first = np.maximum(ages // 5 * 5, 38)
    with pytest.warns(UserWarning, match="bands 38-39, 40-44, .* 85-89"):
        banded = Experience.from_frame({"age": first, "deaths": 1e4 * hazard, "exposure": 1e4})
    assert fit(banded, "gompertz").table().qx == pytest.approx(-np.expm1(-hazard), rel=0.02)


@pytest.mark.parametrize("ages", [[20, 25, 35, 40], [20, 30, 35, 40], [20, 25, 30, 40]])
def test_a_band_that_may_be_missing_is_refused(ages):
    with pytest.raises(InputError, match="Add a column `width`"):
        Experience.from_frame({"age": ages, "deaths": 1, "exposure": 100})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lives", [10, 30, 100, 1000])
def test_a_small_portfolio_that_skips_ages_keeps_single_ones(lives):
    for seed in range(20):
        ages = np.random.default_rng(seed).normal(60, 12, lives).round()
        assert "width" not in Experience.from_frame({"age": ages, "deaths": 0, "exposure": 1}).frame


def test_ages_are_selected_by_a_pair_a_value_or_a_run():
    experience = Experience.from_frame({"age": range(60, 70), "deaths": 1, "exposure": 10})
    for ages in (62, 64), range(62, 65), np.arange(62, 65):
        assert experience.select(ages=ages).frame["age"].to_list() == [62, 63, 64]
    assert experience.select(ages=62).frame["age"].to_list() == [62]
    for ages in "62-64", [60, 62, 64], []:
        with pytest.raises(InputError, match="not a range"):
            experience.select(ages=ages)


def test_an_open_last_age_is_read():
    frame = pl.DataFrame({"age": ["109", "110+"], "deaths": [1, 1], "exposure": [2, 1]})
    assert list(Experience.from_frame(frame).pooled().ages) == [109, 110]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("exposure", -1.0, r"row 2 \(age 61, year 2022\), `exposure` is negative"),
        ("exposure", 0.0, "deaths without exposure"),
        ("deaths", None, "`deaths` is blank"),
        ("deaths", float("nan"), "`deaths` is blank"),
        ("age", 60.5, "not a whole number"),
    ],
)
def test_an_impossible_cell_is_named(column, value, words):
    values = [float(each) for each in CELLS[column]]
    values[1] = value
    with pytest.raises(InputError, match=words):
        Experience.from_frame(pl.DataFrame({**CELLS, column: values}))


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="no column 'exposure'"):
        Experience.from_frame(pl.DataFrame(CELLS).drop("exposure"))
