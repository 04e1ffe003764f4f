"""From a tally of whole days to the cells of an experience."""

import polars as pl

from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.experience import Experience
from qxflow.exposure.amount_parts import in_units
from qxflow.exposure.days import days_by_stretch
from qxflow.exposure.tally import Counting, Tally, segment_keys


def to_cells(tally: Tally, counting: Counting) -> tuple[Experience, pl.DataFrame]:
    """The experience by age and year, and its `days` by age, year and `month` of development."""
    keys = segment_keys(counting.segments)
    cell = [*keys, "age", "year"]
    days = days_by_stretch(tally.changes, keys, counting.weights, counting.window)
    events = tally.events.join(counting.window.stretches.select("stretch", "year"), on="stretch")
    cells = (
        days.with_columns(pl.col("census") * pl.col("days"))
        .drop("month")
        .group_by(cell)
        .sum()
        .join(events.drop("stretch").group_by(cell).sum(), on=cell, how="left")
        .fill_null(0)
        .select(*cell, "days", **_measures(counting))
    )
    monthly = days.group_by(*cell, "month").agg(pl.col("days").sum())
    names = dict(zip(keys, counting.segments, strict=True))
    experience = Experience(cells.sort(cell).rename(names), counting.segments)
    return experience, monthly.sort(*cell, "month").rename(names)


def _measures(counting: Counting) -> dict[str, pl.Expr]:
    days, deaths = pl.col("days"), pl.col("deaths")
    measures = {
        "exposure": days / DAYS_A_YEAR,
        "deaths": deaths,
        "initial_exposure": (days + pl.col("days_to_birthday")) / DAYS_A_YEAR,
        "planned_exposure": (days + pl.col("days_planned")) / DAYS_A_YEAR,
        "planned_next_year": pl.col("days_planned_next_year") / DAYS_A_YEAR,
        "census_lives": pl.col("census"),
    }
    if counting.passages:
        # Lives at the start + entries = deaths + withdrawals + survivors at the end, so this is
        # lives at the start + entries / 2 - withdrawals / 2.
        measures["actuarial_lives"] = (pl.col("passages") + deaths) / 2
    if counting.amounts:
        measures |= {
            "exposure_amount": in_units("amount") / DAYS_A_YEAR,
            "deaths_amount": in_units("deaths_amount"),
            "exposure_amount_squared": in_units("amount_squared") / DAYS_A_YEAR,
        }
    return measures
