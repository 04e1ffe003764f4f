import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from qxflow.core.errors import InputError
from qxflow.crude.estimating import crude_rates
from qxflow.exposure.count_exposure import count_exposure
from support.data import case, data_file

YEAR = dt.date(2020, 1, 1), dt.date(2020, 12, 31)
LIFE = {
    "birth_date": ["1960-07-01"],
    "entry_date": ["2019-03-01"],
    "exit_date": [None],
    "died": [0],
}


def test_the_french_insurer_sample_gives_the_published_days_and_deaths():
    rows = pl.read_csv(data_file("french_insurer_5pct.csv"), try_parse_dates=True)
    single = pl.col("PolicyID").is_unique()
    spells = (
        rows.unique()
        .select(
            single=single,
            policy="PolicyID",
            sex="Gender",
            birth_date="BirthDate",
            entry_date="EntryDate",
            exit_date=pl.col("ExitDate").fill_null(dt.date(2999, 1, 1)),
            died=pl.col("ExitStatus") == "deceased",
        )
        .filter(pl.col("entry_date") <= pl.col("exit_date"))
    )
    # The rows of one policy are united here by hand, as a study would unite them.
    united = []
    for life in spells.filter(~pl.col("single")).sort("entry_date").partition_by("policy"):
        death = life.filter("died")["exit_date"].min() or dt.date.max
        covered = dt.date.min
        for row in life.iter_rows(named=True):
            first, last = (
                max(row["entry_date"], covered + dt.timedelta(1)),
                min(row["exit_date"], death),
            )
            if first <= last:
                united.append(
                    {**row, "entry_date": first, "exit_date": last, "died": last == death}
                )
                covered = last
    spells = pl.concat([spells.filter("single"), pl.DataFrame(united)])
    experience = count_exposure(spells, dt.date(2002, 1, 1), dt.date(2007, 12, 31), segments="sex")
    expected = case("french_insurer/experience_5pct")
    assert_frame_equal(experience.frame.select(expected.columns), expected)


def test_estimators_that_need_the_spells_say_so():
    experience = count_exposure(pl.DataFrame(LIFE), *YEAR)
    for estimator in ("actuarial", "kaplan_meier"):
        with pytest.raises(InputError, match=f"The {estimator} estimator needs"):
            crude_rates(experience, estimator)


def test_pandas_frames_and_text_dates_are_taken():
    dated = pl.DataFrame(LIFE).with_columns(pl.col("birth_date", "entry_date").str.to_date())
    for frame in (pl.DataFrame(LIFE), dated.to_pandas(), dated.with_columns(amount=2).lazy()):
        cells = count_exposure(frame, *YEAR).frame
        assert cells.select("age", "days").rows() == [(59, 182), (60, 184)]
    assert cells["exposure_amount_squared"].sum() == pytest.approx(4 * 366 / 365.25)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"exit_date": ["2019-01-01"]}, "an exit before entry in 1 of the rows, first in row 1"),
        ({"birth_date": ["2019-06-01"]}, "an entry before birth"),
        ({"birth_date": [None]}, "no birth or entry date"),
        ({"died": [True]}, "a death without an exit date"),
        ({"died": ["no"]}, "'died' cannot be read"),
        ({"birth_date": ["01/07/1960"]}, "'birth_date' cannot be read"),
        ({"birth_date": [19600701]}, "'birth_date' cannot be read"),
        ({"entry_date": ["2021-01-01"]}, "no exposure"),
    ],
)
def test_impossible_spells_are_refused_without_quoting_them(change, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        count_exposure(pl.DataFrame(LIFE | change), *YEAR)
    assert "1960" not in str(refusal.value)
