"""Actual over expected by segment, band of ages and year, and one verdict from them all."""

import math

import polars as pl
from scipy.special import ndtri

from qxflow.monitoring.ratios import interval, p_values
from qxflow.release.verdict import Verdict

# The chance of a false alarm is shared out, so that it stays under 5% however many rows there are.
FOR_THE_WHOLE = 0.03
FOR_THE_PARTS = 0.02
_POWER = 0.8
_BAND = 10
_SCOPES = {
    "all": (),
    "age": ("band",),
    "year": ("year",),
    "segment": ("order",),
    "segment_age": ("order", "band"),
    "segment_year": ("order", "year"),
}


def judge(cells: pl.DataFrame, tolerance: float = 0.0, dispersion: float = 1.0) -> Verdict:
    """From the cells of `expected_cells` in which deaths are expected."""
    cells = cells.with_columns(band=pl.col("age") // _BAND)
    # A breakdown with a single row would only repeat a coarser one.
    several = {key for key in ("order", "band", "year") if cells[key].n_unique() > 1}
    rows = pl.concat(
        _grouped(cells.lazy(), scope, keys)
        for scope, keys in _SCOPES.items()
        if several >= set(keys)
    ).collect()
    deaths, expected, variance = (rows[c].to_numpy() for c in ("deaths", "expected", "variance"))
    deaths, expected = deaths / dispersion, expected / dispersion
    lower, upper = interval(deaths, expected, variance)
    each_part = FOR_THE_PARTS / max(rows.height - 1, 1)
    frame = rows.drop("variance").with_columns(
        ratio=deaths / expected,
        lower=lower,
        upper=upper,
        p_value=p_values(deaths, expected, variance, tolerance),
        threshold=pl.when(scope="all").then(FOR_THE_WHOLE).otherwise(each_part),
    )
    reach = (ndtri(1 - FOR_THE_WHOLE / 2) + ndtri(_POWER)) * (1 / expected[0] + variance[0]) ** 0.5
    return Verdict(
        frame.with_columns(alarm=pl.col("p_value") < pl.col("threshold")),
        (1 + tolerance) * math.exp(min(reach, 20)) - 1,
        tolerance,
    )


def _grouped(cells: pl.LazyFrame, scope: str, keys: tuple[str, ...]) -> pl.LazyFrame:
    """Stretches err independently; a forecast or an allowance for IBNR deaths errs as one."""
    group = ("scope", *keys)
    stretch = pl.col("fit_error").sum().over(*dict.fromkeys((*group, "order", "stretch")))
    fit = (pl.col("fit_error") * pl.col("stretch_error")).sum()
    # A projection's intervals may or may not hold the error of its fit, so the larger stands.
    table = pl.max_horizontal(fit, pl.col("forecast_error").sum() ** 2)
    late = pl.col("old_late_error").sum() ** 2 + pl.col("new_late_error").sum() ** 2
    rows = (
        cells.with_columns(scope=pl.lit(scope))
        .with_columns(stretch_error=stretch)
        .group_by(group)
        .agg(
            pl.col("exposure", "deaths", "expected", "expected_late").sum(),
            segment=pl.col("segment").first(),
            first_age=pl.col("age").min(),
            last_age=(pl.col("age") + pl.col("width") - 1).max(),
            first_year=pl.col("year").min(),
            last_year=pl.col("year").max(),
            variance=(table + late) / pl.col("expected").sum() ** 2,
        )
        .sort(group)
    )
    return rows.select(
        "scope",
        pl.when("order" in keys).then("segment"),
        *("first_age", "last_age", "first_year", "last_year"),
        *("exposure", "deaths", "expected", "expected_late", "variance"),
    )
