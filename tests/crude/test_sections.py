"""A study from its files to the three sections of the report."""

import polars as pl

from qxflow.flows.pipeline import Pipeline
from support.studies import STUDY, write_study

OPTIONS = """
[late_claims]
by = "sex"

[crude]
estimator = ["kaplan_meier", "constant_hazard"]
"""


def test_the_report_gives_the_figures_of_the_release(tmp_path):
    with Pipeline(write_study(tmp_path, STUDY + OPTIONS)) as pipeline:
        pipeline.release()
    (release,) = tmp_path.glob("releases/small/2024/v1")
    page, cells = (
        (release / "report.html").read_text("utf-8"),
        pl.read_csv(release / "experience.csv"),
    )
    assert f"observes {cells['exposure'].sum():,.0f} years of life" in page
    assert f"An estimated {cells['late_deaths'].sum():,.1f} deaths" in page
    assert "Groups developed apart" in page
    assert "crude rates are those of kaplan_meier" in page
    crude = pl.read_csv(release / "crude.csv")
    assert crude.select("sex", "age").equals(cells.select("sex", "age").unique(maintain_order=True))
    latest = (
        pl.read_csv(release / "triangle.csv").group_by("period").agg(pl.max("cumulative_deaths"))
    )
    assert latest["cumulative_deaths"].sum() == cells["deaths"].sum()
