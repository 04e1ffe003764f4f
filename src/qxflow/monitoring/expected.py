"""The deaths that released tables expect in each cell of newer experience."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl

from qxflow.experience import Experience
from qxflow.monitoring.basis import Basis
from qxflow.release.reading import segment_within
from qxflow.segments import Segment


def expected_cells(
    bases: Mapping[Segment, Basis], experience: Experience, late_error: float
) -> pl.DataFrame:
    """Each cell's `expected` reported deaths, null without a rate, and their errors in deaths.

    `late_error` is the relative error of the deaths still to be reported.
    """
    order = {segment: position for position, segment in enumerate(sorted(bases))}
    columns = next(iter(bases)).columns
    parts = []
    for segment, part in experience.by_segment().items():
        released = segment_within(segment, columns)
        cells = _cells(part.frame).with_columns(
            segment=pl.lit(released.label), order=pl.lit(order.get(released, -1))
        )
        if cells.height:
            parts.append(_with_expected(cells, bases.get(released), late_error))
    return pl.concat(parts, how="diagonal") if parts else pl.DataFrame({"expected": []})


def late_error(experience: Experience) -> float:
    """The uncertainty of the window's level, put where it comes from: in the late deaths."""
    late = experience.frame["late_deaths"].sum() if "late_deaths" in experience.frame else 0
    reported = experience.frame["deaths"].sum()
    return math.sqrt(experience.level_variance) * float(reported) / float(late) if late else 0.0


def _cells(frame: pl.DataFrame) -> pl.DataFrame:
    defaults = {"year": pl.lit(None), "width": pl.lit(1), "share_known": pl.lit(1.0)}
    filled = frame.with_columns(**{k: v for k, v in defaults.items() if k not in frame.columns})
    return filled.filter(pl.col("exposure") > 0).select(
        pl.col("age", "year", "width").cast(pl.Int64),
        pl.col("deaths", "exposure", "share_known").cast(pl.Float64),
    )


def _with_expected(cells: pl.DataFrame, basis: Basis | None, late_error: float) -> pl.DataFrame:
    if basis is None:
        return cells.with_columns(expected=pl.lit(None, pl.Float64))
    ages, share = cells["age"].to_numpy(), cells["share_known"].to_numpy()
    years = None if cells["year"].has_nulls() else cells["year"].to_numpy()
    in_all = cells["exposure"].to_numpy() * basis.hazard(ages, cells["width"].to_numpy(), years)
    expected = in_all * share
    stretch, variance = basis.stretches(ages)
    return cells.with_columns(
        expected=pl.Series(expected).fill_nan(None),
        expected_late=in_all - expected,
        stretch=stretch,
        fit_error=expected * np.sqrt(variance),
        forecast_error=expected * basis.forecast_error(ages, years),
        old_late_error=expected * basis.late_error,
        new_late_error=(in_all - expected) * late_error,
    )
