"""What the stage says of the deaths that it leaves out, and the counts that it refuses."""

import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.exposure.exposing import expose_counts
from qxflow.tasks.expose import expose
from support.quality import computed, consolidated

POLICIES = """
    policy_id,birth_date,entry_date,death_date
    1,1950-06-01,2010-01-01,2019-05-01
    2,1950-06-01,2018-01-01,2019-12-31
    3,1950-06-01,2018-01-01,2020-01-01
"""
LIVES = """
    entry_age,exit_age,died
    60,69,1
    60,61.9,1
    60,62.1,1
"""


@pytest.mark.parametrize("source", [{"policies": POLICIES}, {"lives": LIVES}])
def test_the_deaths_of_the_select_period_are_counted(tmp_path, source):
    read = consolidated(tmp_path, graduation={"select_years": 2}, **source)
    exposed = computed(expose, read.study, tmp_path, consolidated=read.consolidated)
    assert exposed.experience.frame["deaths"].sum() == 2
    assert [str(finding)[-12:] for finding in exposed.findings] == ["its 1 death."]


def test_counts_in_another_unit_are_refused_and_thin_or_old_cells_are_not():
    counts = pl.DataFrame({"age": [60, 61, 105], "deaths": [2, 30, 40], "exposure": [0.5, 1e3, 30]})
    assert expose_counts(Experience(counts)).experience.frame["deaths"].sum() == 72
    with pytest.raises(InputError, match=r"At age 61, .* 30 deaths in 1\.0 years"):
        expose_counts(Experience(counts.with_columns(pl.col("exposure") / 1000)))


@pytest.mark.filterwarnings("error::qxflow.QxflowWarning")
def test_counts_by_tens_are_read_as_bands_with_a_finding(tmp_path):
    cells = pl.DataFrame({"age": [20, 30, 40], "deaths": 1, "exposure": 500})
    checked = consolidated(tmp_path, counts=[cells]).consolidated
    assert expose_counts(Experience(checked.counts)).experience.frame["width"].to_list() == [
        10,
        10,
        10,
    ]
    assert "bands 20-29, 30-39, 40-49" in str(checked.findings[0])
