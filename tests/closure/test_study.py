"""From the study file to the release and its report."""

import numpy as np
import polars as pl
import pytest

from qxflow.flows.pipeline import Pipeline
from support.data import case

ALGERIA = """
name = "algeria"
period = 2008
segments = ["sex"]
reference = "TV 88-90"

[[life_tables]]
path = "survivors.csv"

[completion]
degree = { M = 1, F = 2 }
expansion = "polynomial"

[projection]
methods = ["lee_carter"]
paths = 0
until = 2058

[closure]
method = "coale_kisker"
one_slope = true
"""


def test_incomplete_life_tables_become_a_closed_surface(tmp_path):
    raw = case("algeria/survivors_raw").drop("radix")
    long = raw.unpivot(index=["sex", "year"], variable_name="age", value_name="lx")
    long.with_columns(pl.col("age").str.strip_prefix("l")).write_csv(tmp_path / "survivors.csv")
    (tmp_path / "study.toml").write_text(ALGERIA, "utf-8")
    with Pipeline(tmp_path / "study.toml") as pipeline:
        pipeline.release()
    release = tmp_path / "releases" / "algeria" / "2008" / "v1"

    men = pl.read_csv(release / "life_tables.csv").filter(sex="M").sort("year", "age")
    expected = case("algeria/survivors_completed").filter(sex="male").sort("year", "age")
    np.testing.assert_allclose(men["lx"], expected["recomputed"], atol=0.0051)
    assert men["filled"].sum() == expected["is_filled"].sum()

    surface = pl.read_csv(release / "projection.csv", infer_schema_length=None)
    assert len(surface) == 2 * 112 * (2058 - 1976)
    last = surface.filter(age=110, year=2058).sort("sex")["qx"].to_list()
    assert last == pytest.approx([1 - np.exp(-0.8), 1 - np.exp(-1)])

    report = (release / "report.html").read_text("utf-8")
    for words in ("closed year by year", "Share on closed ages", "90 of the 320 cells"):
        assert words in report
