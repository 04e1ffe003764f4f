"""Whatever a handful of deaths looks like, the results hold together."""

import datetime as dt

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qxflow.crude.registry import ESTIMATORS
from support.spells import day, run_stages, spell

START, END, AS_OF = day("2020-01-01"), day("2022-12-31"), day("2023-02-10")
SURVIVORS = [spell("1950-03-01", "2010-01-01", END, sex=sex, by_product="a") for sex in "FM"]


@st.composite
def deaths(draw):
    date = draw(st.dates(START, END))
    report = min(date + dt.timedelta(draw(st.integers(0, 40) | st.integers(0, 1200))), AS_OF)
    return spell(
        draw(st.sampled_from(["1950-03-01", "1941-08-15"])),
        draw(st.sampled_from([START, date])),
        date,
        True,
        report_date=draw(
            st.sampled_from([report, report, min(dt.date(report.year, 12, 31), AS_OF)])
        ),
        sex=draw(st.sampled_from("FM")),
        by_product=draw(st.sampled_from(["a", "b", None])),
    )


options = st.fixed_dictionaries(
    {},
    optional={
        "period": st.sampled_from(["month", "quarter", "year"]),
        "by": st.sampled_from(["age", "product", ("age", "product")]),
        "min_age": st.sampled_from([71, 100]),
        "last_delay": st.integers(0, 3),
        "tail": st.just(1.1),
        "late_deaths": st.just("reported"),
        "segments": st.just(("sex",)),
        "snapshots": st.sampled_from([(2020, 2021, 2022), (2020, 2022)]),
    },
)


@settings(max_examples=15)
@given(st.lists(deaths(), min_size=1, max_size=8), options)
def test_shares_late_deaths_and_intervals_are_sound(dead, options):
    run = run_stages(
        [*SURVIVORS, *dead], START, END, as_of=AS_OF, estimator=tuple(ESTIMATORS), **options
    )
    cells = run.cells
    assert cells["deaths"].sum() == len(dead)
    assert cells["share_known"].is_between(0, 1).all(ignore_nulls=False)
    assert cells["late_deaths"].is_between(0, 1e6).all(ignore_nulls=False)
    assert 0 <= run.developed.experience.level_variance < 1e3
    ages = cells.group_by(*options.get("segments", ()), "age").agg(
        whole=pl.col("deaths").sum()
        / pl.col("exposure").dot("share_known")
        * pl.col("exposure").sum(),
        counted=(pl.col("deaths") + pl.col("late_deaths")).sum(),
    )
    assert ages["whole"].fill_nan(0).to_list() == pytest.approx(ages["counted"].to_list())
    for rates in (run.estimated.compared, run.estimated.by_year):
        ordered = pl.col("qx").is_between("lower", "upper") & pl.col("upper").is_between(0, 1)
        assert rates.drop_nulls("qx").select(ordered.all(ignore_nulls=False)).item()
