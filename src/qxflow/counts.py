"""A user's frame of deaths and exposure, checked and reduced to one row for each cell."""

from typing import Any

import polars as pl

from qxflow.conventions import UNKNOWN_SEGMENT
from qxflow.errors import InputError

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


def checked_counts(data: Any, segments: tuple[str, ...]) -> pl.DataFrame:
    frame = as_polars(data)
    for name in (*_REQUIRED, *segments):
        if name not in frame.columns:
            raise InputError(
                f"The frame has no column '{name}'.", f"It has: {', '.join(frame.columns)}."
            )
    if frame.is_empty():
        raise InputError("The frame has no rows.", "Give deaths and exposure by age.")
    keys = [name for name in _KEYS if name in frame.columns]
    added = [name for name in _ADDED if name in frame.columns]
    # The last age of a national table is open, as in "110+".
    age = pl.col("age").cast(pl.String).str.strip_chars_end("+")
    frame = frame.with_columns(age).select(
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


def as_polars(data: Any) -> pl.DataFrame:
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    if isinstance(data, pl.DataFrame):
        return data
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
