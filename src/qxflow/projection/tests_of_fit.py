"""Tests of a fitted surface against its own data."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.graduation.statistics import chi_square, deviance_residuals
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Model
from qxflow.projection.partial_expectancy import SPAN, partial_expectancy


@dataclass(frozen=True)
class SurfaceAssessment:
    """Deaths are those observed, whatever their year's weight; years of weight 0 are left out.

    A published table has no chi-square, and its residuals are ln(published / fitted).
    """

    residuals: Floats  # deviance residuals by age and year; NaN in a cell that is not fitted
    margins: pl.DataFrame  # axis, at, deaths, fitted, difference, mean_residual, rms_residual
    chi_square: pl.DataFrame  # year, chi_square, degrees, p_value
    expectancies: pl.DataFrame  # age, year, observed, fitted: five-year partial ones
    slopes: pl.DataFrame  # age, observed_slope, fitted_slope: of those, a year


def assess_surface(fit: ProjectionFit) -> SurfaceAssessment:
    model = fit.model
    observed = model.observed
    weights = np.where(observed.used, observed.weights, 1.0)
    deaths, expected = observed.deaths / weights, model.expected / weights
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = (
            deviance_residuals(deaths, expected) if observed.sampled else np.log(deaths / expected)
        )
    residuals = np.where((expected > 0) & np.isfinite(gaps), gaps, np.nan)
    counted = {"deaths": deaths * observed.dispersion, "fitted": expected * observed.dispersion}
    cells = _by_cell(observed.ages, observed.years, **counted, gap=residuals)
    expectancies = _expectancies(model)
    return SurfaceAssessment(
        residuals,
        pl.concat(_margin(cells.filter(pl.col("fitted") > 0), axis) for axis in _AXES),
        _chi_square(model, deaths, expected),
        expectancies,
        _slopes(expectancies),
    )


_AXES = {"age": pl.col("age"), "year": pl.col("year"), "cohort": pl.col("year") - pl.col("age")}


def _by_cell(ages: Integers, years: Integers, **surfaces: Floats) -> pl.DataFrame:
    keys = {"age": np.repeat(ages, len(years)), "year": np.tile(years, len(ages))}
    return pl.DataFrame(keys | {k: v.ravel() for k, v in surfaces.items()}).fill_nan(None)


def _margin(cells: pl.DataFrame, axis: str) -> pl.DataFrame:
    return (
        cells.group_by(_AXES[axis].alias("at"))
        .agg(
            pl.col("deaths", "fitted").sum(),
            difference=(pl.col("deaths") - pl.col("fitted")).sum(),
            mean_residual=pl.col("gap").mean(),
            rms_residual=(pl.col("gap") ** 2).mean().sqrt(),
        )
        .sort("at")
        .select(pl.lit(axis).alias("axis"), pl.all())
    )


def _chi_square(model: Model, deaths: Floats, expected: Floats) -> pl.DataFrame:
    """Each year bears an equal share of the parameters."""
    observed, rows = model.observed, []
    share = model.edf / observed.used.sum()
    for column in np.flatnonzero(observed.used & observed.sampled):
        cells = expected[:, column] > 0
        outcome = chi_square(deaths[cells, column], expected[cells, column], share)
        rows.append((observed.years[column], outcome.statistic, outcome.degrees, outcome.p_value))
    schema = {"year": pl.Int64} | dict.fromkeys(("chi_square", "degrees", "p_value"), pl.Float64)
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)


def _expectancies(model: Model) -> pl.DataFrame:
    observed = model.observed
    ages = observed.ages[: max(len(observed.ages) - SPAN + 1, 0)]
    seen = fitted = np.zeros((0, len(observed.years)))
    if len(ages):
        hazard = model.expected / np.where(observed.exposure > 0, observed.exposure, np.nan)
        seen, fitted = partial_expectancy(observed.crude), partial_expectancy(hazard)
    return _by_cell(ages, observed.years, observed=seen, fitted=fitted).drop_nulls()


def _slopes(expectancies: pl.DataFrame) -> pl.DataFrame:
    gap = pl.col("year") - pl.col("year").mean()
    named = {
        f"{name}_slope": (gap * pl.col(name)).sum() / (gap**2).sum()
        for name in ("observed", "fitted")
    }
    return expectancies.group_by("age").agg(**named).fill_nan(None).sort("age")
