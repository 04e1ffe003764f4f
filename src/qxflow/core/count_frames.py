"""A user's frame of deaths and exposure, checked and reduced to one row for each cell."""

from typing import Any

import polars as pl

from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.implied_bands import implied_bands
from qxflow.core.written_bands import split_bands

_REQUIRED = ("age", "deaths", "exposure")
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


def checked_counts(
    data: Any, segments: tuple[str, ...]
) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    """The cells, and a word about any bands that their ages were taken for."""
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
    frame, is_open = _with_written_bands(frame)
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
    frame = frame.with_columns(pl.col(keys).cast(pl.Int64))
    if "width" in keys or (bands := implied_bands(frame, segments, is_open)) is None:
        return frame.group_by(cell).agg(totals).sort(cell), ()
    width = pl.col("age").replace_strict(bands.widths, return_dtype=pl.Int64)
    frame = frame.with_columns(width=pl.when(is_open).then(1).otherwise(width))
    return frame.group_by(*cell, "width").agg(totals).sort(*cell, "width"), (bands.finding,)


def _with_written_bands(frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Ages written "60-64" or "110+", as first ages and widths; and which rows are open groups."""
    if frame["age"].dtype.is_numeric():
        return frame, pl.repeat(False, frame.height, eager=True)
    ages, widths = split_bands(_cut_as_bands(frame["age"].cast(pl.String).str.strip_chars()))
    frame = frame.with_columns(ages.cast(pl.Float64, strict=False))
    is_open = widths.is_infinite().fill_null(False)
    if "width" in frame.columns or not widths.is_finite().any():
        return frame, is_open
    return frame.with_columns(widths.set(is_open, None).fill_null(1)), is_open


def _cut_as_bands(ages: pl.Series) -> pl.Series:
    """The intervals that pandas and Polars cut, such as "[60, 65)", written as "60-64"."""
    if ages.str.contains(r"^\(.*,.*\]$").any():
        raise InputError(
            "An interval such as (60, 65] starts at 61 for whole ages, and at 60 for exact ones.",
            "Cut the ages with `right=False` in pandas, or `left_closed=True` in Polars.",
        )
    bounds = ages.str.extract_groups(r"^\[(\d+)(?:\.0)?, (?:(\d+)(?:\.0)?|inf)\)$").struct
    first, stop = bounds.field("1"), bounds.field("2").cast(pl.Int64)
    return (first + "-" + (stop - 1).cast(pl.String)).fill_null(first + "+").fill_null(ages)


def as_polars(data: Any) -> pl.DataFrame:
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    if isinstance(data, pl.DataFrame):
        return data
    if isinstance(data, dict):
        return pl.DataFrame(data, strict=False)
    if hasattr(data, "reset_index"):
        data = data.reset_index(drop=data.index.names == [None])
        # Polars has no type for the intervals of `pandas.cut`.
        kinds = {
            name: getattr(dtype, "categories", data[name]).dtype
            for name, dtype in data.dtypes.items()
        }
        cut = [name for name, kind in kinds.items() if kind.name.startswith("interval")]
        return pl.from_pandas(data.astype(dict.fromkeys(cut, "string")))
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
