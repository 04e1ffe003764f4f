"""How a model would have done: refitted without its last years, then scored on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.conventions import CONFIDENCE, Z_95
from qxflow.graduation.statistics import unit_deviances
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import FEWEST_YEARS, Observed
from qxflow.projection.project import fit_cells

_MOST_HELD_OUT = 10


@dataclass(frozen=True)
class Backtest:
    """`by_year` has year, cells, deaths, expected, deviance, and coverage.

    Coverage is the share of cells whose deaths lie within their 95% prediction interval.
    """

    by_year: pl.DataFrame

    @property
    def deviance(self) -> float:
        return float(self.by_year["deviance"].sum())

    @property
    def coverage(self) -> float | None:
        covered = (pl.col("coverage") * pl.col("cells")).sum() / pl.col("cells").sum()
        return self.by_year.drop_nulls("coverage").select(covered.fill_nan(None)).item()

    @property
    def actual_over_expected(self) -> float:
        return float(self.by_year["deaths"].sum()) / float(self.by_year["expected"].sum())


def held_out(observed: Observed, wanted: int | None = None) -> Integers:
    """The last years that count: a quarter of them, up to ten, leaving enough for a trend."""
    years = observed.years[observed.used]
    count = min(_MOST_HELD_OUT, len(years) // 4) if wanted is None else wanted
    return years[max(len(years) - count, FEWEST_YEARS) :]


def refitted(
    observed: Observed, years: Integers, method: str, options: Mapping[str, Any]
) -> ProjectionFit:
    """The fit to the years before `years`."""
    earlier = observed.within(years=slice(years[0] - observed.years[0]))
    return fit_cells(earlier, method, options)


def score(fit: ProjectionFit, observed: Observed, ages: Integers, years: Integers) -> Backtest:
    """An earlier fit against the observed cells at these ages and years."""
    model, cells = fit.model, np.ix_(ages - observed.ages[0], years - observed.years[0])
    deaths, exposure = observed.deaths[cells], observed.exposure[cells]
    own = np.ix_(ages - model.ages[0], years - model.observed.years[0])
    variance = fit.variance(int(years[-1]))[own]
    expected = exposure * np.exp(model.log_hazard(model.theta[None], years)[0, own[0][:, 0]])
    counted = exposure > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        inside = _predicted(deaths, expected, variance, observed.sampled) & counted
        coverage = inside.sum(axis=0) / (np.isfinite(variance) & counted).sum(axis=0)
    frame = pl.DataFrame(
        {
            "year": years,
            "cells": counted.sum(axis=0),
            "deaths": deaths.sum(axis=0) * observed.dispersion,
            "expected": expected.sum(axis=0) * observed.dispersion,
            "deviance": unit_deviances(deaths, expected).sum(axis=0),
            "coverage": coverage,
        }
    )
    return Backtest(frame.fill_nan(None))


def _predicted(deaths: Floats, expected: Floats, variance: Floats, sampled: bool) -> Booleans:
    if not sampled:
        return np.abs(np.log(deaths / expected)) <= Z_95 * np.sqrt(variance)
    # Poisson deaths on a gamma hazard whose logarithm has this mean and variance.
    shape = 1 / np.maximum(variance, 1e-10) + 0.5
    chance = 1 / (1 + expected / np.exp(special.digamma(shape)))
    up_to = special.betainc(shape, deaths + 1, chance)
    below = np.where(deaths > 0, special.betainc(shape, deaths, chance), 0.0)
    tail = (1 - CONFIDENCE) / 2
    return (up_to >= tail) & (below <= 1 - tail)
