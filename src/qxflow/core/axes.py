"""The columns of an experience: the axes that name a cell, and what a cell holds."""

import polars as pl

# Beside the segments. An experience has `age`, and any of the others.
OF_POLICY = ("issue_age", "duration")
AXES = ("age", "year", *OF_POLICY)
# They say which ages a cell covers, and so go wherever `age` goes.
OF_AGE = ("width", "in_open_group", "width_if_closed")

_EXPOSURE = pl.col("exposure")
# What stands for a column that an experience lacks.
DEFAULTS = {
    "width": pl.lit(1, pl.Int64),
    "in_open_group": pl.lit(False),
    "width_if_closed": pl.lit(None, pl.Int64),
    "initial_exposure": _EXPOSURE + pl.col("deaths") / 2,
    "share_known": pl.lit(1.0),
    "late_deaths": pl.lit(0.0),
}


def combined(measure: str) -> pl.Expr:
    """A measure of several cells taken as one. All add up, but for the completion factor."""
    if measure == "share_known":
        return (_added(pl.col(measure) * _EXPOSURE) / _added(_EXPOSURE)).fill_nan(1.0)
    return pl.col(measure).max() if measure == "share_variance" else _added(pl.col(measure))


def _added(values: pl.Expr) -> pl.Expr:
    """In the rows' order, so that the last digit does not depend on Polars' threads."""
    return values.cum_sum().last()
