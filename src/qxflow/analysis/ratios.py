"""Actual over expected in some groups, with intervals and credibility."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.graduation.actual_expected import FULL_CREDIBILITY, buhlmann, ratio_interval

# The name and the value of the group that holds everything.
ALL = "all"


@dataclass(frozen=True)
class Doubt:
    """`level_variance` is that of the late claims. `full_credibility` is in exits."""

    dispersion: float = 1.0
    level_variance: float = 0.0
    full_credibility: float = FULL_CREDIBILITY


def with_ratios(groups: pl.DataFrame, doubt: Doubt) -> pl.DataFrame:
    """From `actual` and `expected`, and by amount if the groups have `expected_amount_squared`."""
    actual, expected = (groups[name].to_numpy() for name in ("actual", "expected"))
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = np.where(expected > 0, expected, np.nan)
        bounds = ratio_interval(actual, expected, doubt.dispersion, doubt.level_variance)
        columns = dict(zip(("ratio", "lower", "upper"), bounds, strict=True))
        columns["credibility"] = np.sqrt(actual / doubt.dispersion / doubt.full_credibility).clip(
            max=1
        )
        columns["buhlmann"] = buhlmann(columns["ratio"], expected / doubt.dispersion)
        if "expected_amount_squared" in groups:
            names = ("actual_amount", "expected_amount", "expected_amount_squared")
            actual, expected, squares = (groups[name].to_numpy() for name in names)
            unit = doubt.dispersion * squares / expected
            bounds = ratio_interval(actual, expected, unit, doubt.level_variance)
            columns |= zip(("ratio_amount", "lower_amount", "upper_amount"), bounds, strict=True)
    return groups.with_columns(pl.Series(name, v).fill_nan(None) for name, v in columns.items())
