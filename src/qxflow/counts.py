"""A user's frame of deaths and exposure, checked and reduced to one row for each cell."""

from typing import Any

import polars as pl

from qxflow.conventions import UNKNOWN_SEGMENT
from qxflow.errors import InputError
from qxflow.reading.bands import split_bands

_REQUIRED = ("age", "deaths", "exposure")
_FEWEST_BANDS = 3
_KEYS = ("age", "year", "width")
_ADDED = (
    "deaths",
    "exposure",
    "initial_exposure",
    "late_deaths",
    "deaths_amount",
    "exposure_amount",
    "exposure_amount_squared",
)


def checked_counts(data: Any, segments: tuple[str, ...]) -> pl.DataFrame:
    frame = as_polars(data)
    wanted = {*_KEYS, *_ADDED} - {*frame.columns, *map(str.lower, segments)}
    frame = frame.rename({c: c.lower() for c in frame.columns if c.lower() in wanted})
    for name in (*_REQUIRED, *segments):
        if name not in frame.columns:
            raise InputError(
                f"The frame has no column '{name}'.", f"It has: {', '.join(frame.columns)}."
            )
    if frame.is_empty():
        raise InputError("The frame has no rows.", "Give deaths and exposure by age.")
    frame = _with_bands(frame)
    keys = [name for name in _KEYS if name in frame.columns]
    added = [name for name in _ADDED if name in frame.columns]
    frame = frame.select(
        *(pl.col(name).cast(pl.String).fill_null(UNKNOWN_SEGMENT) for name in segments),
        pl.col(*keys, *added).cast(pl.Float64, strict=False),
        pl.col("^share_known$").cast(pl.Float64, strict=False),
    )
    _refuse_impossible_cells(frame, keys, segments)
    totals = [pl.col(added).sum()]
    if "share_known" in frame.columns:
        known = (pl.col("share_known") * pl.col("exposure")).sum() / pl.col("exposure").sum()
        totals.append(known.fill_nan(1.0))
    cell = [*segments, *keys]
    return frame.with_columns(pl.col(keys).cast(pl.Int64)).group_by(cell).agg(totals).sort(cell)


def _with_bands(frame: pl.DataFrame) -> pl.DataFrame:
    """Ages written "60-64" or "110+", or going by fives, as first ages and widths."""
    widths = None
    if not frame["age"].dtype.is_numeric():
        ages, widths = split_bands(frame["age"].cast(pl.String).str.strip_chars())
        frame = frame.with_columns(ages.cast(pl.Float64, strict=False))
    if "width" in frame.columns:
        return frame
    if widths is not None and widths.count():
        return frame.with_columns(widths.fill_null(1))
    if _go_by_fives(frame["age"]):
        first_bands = {0: 1, 1: 4} if (frame["age"] == 1).any() else {}
        age = pl.col("age").cast(pl.Int64)
        return frame.with_columns(width=age.replace_strict(first_bands, default=5))
    return frame


def _go_by_fives(ages: pl.Series) -> bool:
    """Read as single ages, such bands would put every death two years too young."""
    distinct = ages.filter(ages != 1).unique().sort()
    steady = (distinct.diff() == 5).all() and (distinct % 5 == 0).all()
    return len(distinct) >= _FEWEST_BANDS and steady


def as_polars(data: Any) -> pl.DataFrame:
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    if isinstance(data, pl.DataFrame):
        return data
    if isinstance(data, dict):
        return pl.DataFrame(data, strict=False)
    if hasattr(data, "reset_index"):
        return pl.from_pandas(data.reset_index(drop=data.index.names == [None]))
    raise InputError(f"A {type(data).__name__} is not a frame.", "Give a Polars or pandas frame.")


def _refuse_impossible_cells(
    frame: pl.DataFrame, keys: list[str], segments: tuple[str, ...]
) -> None:
    faults: dict[str, pl.Expr] = {}
    for name in frame.drop(segments).columns:
        faults[f"`{name}` is blank or not a number"] = ~pl.col(name).is_finite().fill_null(False)
        faults[f"`{name}` is negative"] = pl.col(name) < 0
    for name in keys:
        faults[f"`{name}` is not a whole number"] = pl.col(name) % 1 != 0
    faults["there are deaths without exposure"] = (pl.col("deaths") > 0) & (pl.col("exposure") == 0)
    for fault, rows in zip(faults, frame.select(**faults), strict=True):
        if rows.any():
            index = rows.arg_true()[0]
            row = frame.row(index, named=True)
            cell = ", ".join(f"{key} {row[key]:g}" for key in keys if row[key] is not None)
            raise InputError(
                f"In row {index + 1} ({cell or 'no age'}), {fault}.",
                "Correct that row, or leave it out.",
            )
