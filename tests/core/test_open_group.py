"""An open last group after bands of ages."""

import numpy as np
import polars as pl
import pytest

from qxflow import Experience, fit
from qxflow.core.errors import InputError
from qxflow.core.open_group import without_open_group
from qxflow.exposure.exposing import expose_counts
from support.quality import consolidated

pytestmark = pytest.mark.filterwarnings("ignore:The ages go by", "ignore:Age .* open group")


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
    return expose_counts(
        consolidated(folder, counts=list(sources)).consolidated.counts, ()
    ).experience


@pytest.mark.parametrize(
    ("last", "plus", "lives"), [(75, "+", 10), (95, "+", 1e4), (75, "", 1e4), (85, "", 1e4)]
)
def test_an_open_group_after_first_ages_is_left_out(tmp_path, last, plus, lives):
    cells = counts(last, plus=plus, lives=lives)
    for experience in Experience.from_frame(cells), from_files(tmp_path, cells):
        assert experience.frame["age", "width"].rows()[-2:] == [(last - 5, 5), (last, 1)]
        assert [f.code for f in without_open_group(experience)[1]] == ["open_group_left_out"]
        assert not without_open_group(experience, ages=(40, last - 1))[1]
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
    assert without_open_group(both)[0].frame.filter(age=75)["year"].to_list() == [2020]
    with pytest.raises(InputError, match=r"age 76 .* the band from 75 also counts"):
        from_files(tmp_path, bands, singles.tail(15))
