"""The deaths that released tables expect in each cell of newer experience."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl

from qxflow.core.conventions import qx_to_hazard
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment, split
from qxflow.graduation.bands import central_rates
from qxflow.monitoring.basis import Basis

_SELECT_AXES = ("issue_age", "duration")


def expected_cells(
    bases: Mapping[Segment, Basis], experience: Experience, late_error: float
) -> pl.DataFrame:
    """Each cell's `expected` reported deaths, null without a rate, and their errors in deaths.

    `late_error` is the relative error of the deaths still to be reported.
    """
    columns = next(iter(bases)).columns
    parts = split(experience.frame.filter(pl.col("exposure") > 0), columns)
    finer = tuple(name for name in experience.segments if name not in columns)
    return pl.concat(
        [
            _with_expected(Experience(cells, finer), segment, order, bases.get(segment), late_error)
            for order, (segment, cells) in enumerate(parts.items())
        ],
        how="diagonal",
    )


def by_policy_year(experience: Experience) -> bool:
    """Whether select rates can be read in its cells."""
    own = set(experience.axes) - set(experience.segments)
    return own >= set(_SELECT_AXES) and bool((experience.column("width") == 1).all())


def late_error(experience: Experience) -> float:
    """The uncertainty of the window's level, put where it comes from: in the IBNR deaths."""
    late, reported = experience.total("late_deaths"), experience.total("deaths")
    return math.sqrt(experience.level_variance) * reported / late if late else 0.0


def _cells(experience: Experience) -> pl.DataFrame:
    year = experience.column("year") if experience.has_years else pl.lit(None).alias("year")
    cells = experience.frame.with_columns(year, *map(experience.column, ("width", "share_known")))
    return cells.select(
        pl.col("age", "year", "width").cast(pl.Int64),
        pl.col("deaths", "exposure", "share_known").cast(pl.Float64),
    )


def _with_expected(
    experience: Experience, segment: Segment, order: int, basis: Basis | None, late_error: float
) -> pl.DataFrame:
    cells = _cells(experience)
    names = {"segment": pl.lit(segment.label), "order": pl.lit(order)}
    if basis is None:
        return cells.with_columns(**names, expected=pl.lit(None, pl.Float64))
    ages, share = cells["age"].to_numpy(), cells["share_known"].to_numpy()
    years = None if cells["year"].has_nulls() else cells["year"].to_numpy()
    if basis.table.select and by_policy_year(experience):
        issued, duration = (experience.column(axis).to_numpy() for axis in _SELECT_AXES)
        rates = qx_to_hazard(basis.table.rates(ages, years, issued, duration))
        rates[np.isinf(rates)] = np.nan
    else:
        rates = central_rates(basis.table.ultimate, experience)
    in_all = cells["exposure"].to_numpy() * rates
    expected = in_all * share
    stretch, variance = basis.stretches(ages)
    return cells.with_columns(
        **names,
        expected=pl.Series(expected, nan_to_null=True),
        expected_late=in_all - expected,
        stretch=stretch,
        fit_error=expected * np.sqrt(variance),
        forecast_error=expected * basis.forecast_error(ages, years),
        old_late_error=expected * basis.late_error,
        new_late_error=(in_all - expected) * late_error,
    )
