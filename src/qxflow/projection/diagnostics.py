"""Whether an index behaves as its process assumes, and where the process takes it."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.conventions import Z_95
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.indices import Indices

LAGS = 5
_FEWEST_FOR_A_TEST = 10
_TESTS = ("kpss", "kpss_p", "adf", "adf_p")
_NUMBERS = (
    *("drift", "drift_error", "sigma"),
    *_TESTS,
    *(f"changes_{name}" for name in _TESTS),
    *(f"autocorrelation_{lag}" for lag in range(1, LAGS + 1)),
)
_PATH = {"index": pl.String, "axis": pl.String, "at": pl.Int64, "observed": pl.Boolean}


def index_tests(fit: ProjectionFit) -> pl.DataFrame:
    """A row for each index: its process, tests of stationarity, and autocorrelations.

    KPSS and ADF test the index around a line, then its changes around their mean. A small
    p-value rejects stationarity for KPSS, whose table runs from 0.01 to 0.1, and a unit root for
    ADF. The autocorrelations are those of the process's residuals.
    """
    rows = [row for indices in fit.model.indices for row in _rows(indices)]
    schema = {"index": pl.String, "process": pl.String} | dict.fromkeys(_NUMBERS, pl.Float64)
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)


def index_paths(fit: ProjectionFit, until: int) -> pl.DataFrame:
    """Each index as estimated, then as projected with its 95% interval."""
    years, ages = fit.years(until), fit.model.ages
    frames = [pl.DataFrame(schema=_PATH | dict.fromkeys(("value", "lower", "upper"), pl.Float64))]
    for indices in (indices for indices in fit.model.indices if indices.names):
        at = years
        if indices.axis == "cohort":
            at = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
        central = indices.central(indices.values[None], at)[0]
        margins = Z_95 * np.sqrt(indices.variance(np.eye(len(central)), at))
        seen = np.isin(at, indices.times)
        for name, value, margin in zip(indices.names, central, margins, strict=True):
            margin = np.where(seen, np.nan, margin)
            keys = {"index": name, "axis": indices.axis, "at": at, "observed": seen}
            bounds = {"value": value, "lower": value - margin, "upper": value + margin}
            frames.append(pl.DataFrame(keys | bounds))
    return pl.concat(frames).fill_nan(None)


def _rows(indices: Indices) -> Iterator[tuple[Any, ...]]:
    for number, name in enumerate(indices.names):
        process, series = indices.process(number), indices.values[number]
        residuals = process.innovations(series)
        sigma = math.sqrt(residuals @ residuals / process.freedom)
        drift = float(process.slope(series)), sigma * process.slope_error
        if process.integrated:
            # The first value only sets the level, and its residual is nil.
            residuals = residuals[1:]
        exact = sigma <= 1e-7 * np.abs(series).max()
        tests = [math.nan] * (2 * len(_TESTS) + LAGS)
        if len(series) >= _FEWEST_FOR_A_TEST and not exact:
            changes = np.diff(series) / np.diff(process.times)
            tests = [*_stationarity(series, "ct"), *_stationarity(changes, "c"), *_acf(residuals)]
        yield name, process.name, *drift, sigma, *tests


def _stationarity(series: Floats, regression: str) -> list[float]:
    from statsmodels.tsa.stattools import adfuller, kpss

    # KPSS warns whenever its p-value is at the edge of its table.
    with warnings.catch_warnings(action="ignore"):
        lags = min(int(4 * (len(series) / 100) ** 0.25), len(series) // 2 - 4)
        outcomes = kpss(series, regression, nlags=lags), adfuller(series, lags, regression)
    return [float(outcome[place]) for outcome in outcomes for place in (0, 1)]


def _acf(residuals: Floats) -> list[float]:
    centred = residuals - residuals.mean()
    return [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in range(1, LAGS + 1)]
