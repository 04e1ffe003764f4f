"""A user's frame of deaths and exposure, checked and reduced to one row for each cell."""

import math
from collections.abc import Iterable
from typing import Any

import polars as pl

from qxflow.core.axes import AXES, OF_AGE, OF_POLICY, combined
from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.implied_bands import implied_bands
from qxflow.core.open_group import with_open_groups
from qxflow.core.written_bands import split_bands

_REQUIRED = ("age", "deaths", "exposure")
_MEASURES = (
    "deaths",
    "exposure",
    "initial_exposure",
    "late_deaths",
    "deaths_amount",
    "exposure_amount",
    "exposure_amount_squared",
    "share_known",
)


def checked_counts(
    data: Any, segments: tuple[str, ...]
) -> tuple[pl.DataFrame, tuple[Finding, ...]]:
    """The cells, and a word about any bands that their ages were taken for."""
    frame = _with_usual_names(as_polars(data), segments)
    ages, written_widths, is_open = _written_bands(frame)
    axes = _axes(frame, segments)
    measures = [name for name in _MEASURES if name in frame.columns]
    cells = frame.with_columns(ages).select(
        *(pl.col(name).cast(pl.String).fill_null(UNKNOWN_SEGMENT) for name in segments),
        pl.col(*axes, "^width$", *measures).cast(pl.Float64, strict=False),
    )
    _refuse_impossible_cells(cells, [*axes, "width"], segments)
    width = cells.get_column("width", default=written_widths)
    # A plus on one of a cell's rows holds for them all.
    in_open_group = pl.col("in_open_group").any().over(*segments, *axes)
    is_open = cells.with_columns(in_open_group=is_open).select(in_open_group).to_series()
    cells = cells.with_columns(
        pl.col(axes).cast(pl.Int64),
        width=pl.when(is_open & (width.fill_null(1) == 1)).then(math.inf).otherwise(width),
        width_if_closed=pl.lit(None, pl.Float64),
    )
    bands = None if width.is_not_null().any() else implied_bands(cells, segments)
    cell = [*segments, *axes, "width", "width_if_closed"]
    cells = (bands.given_to(cells) if bands else cells).group_by(cell).agg(map(combined, measures))
    cells, findings = with_open_groups(cells.sort(cell), segments)
    return cells, (bands.finding, *findings) if bands else findings


def _axes(frame: pl.DataFrame, segments: tuple[str, ...]) -> list[str]:
    """A `duration` is a policy year only if it counts from 1, beside a whole `issue_age`."""
    given = [name for name in AXES if name in frame.columns and name not in segments]
    policy = [name for name in given if name in OF_POLICY and frame[name].dtype.is_integer()]
    whole = len(policy) == len(OF_POLICY) and not any(frame[name].has_nulls() for name in policy)
    if whole and (frame["duration"] >= 1).all() and (frame["issue_age"] >= 0).all():
        return given
    return [name for name in given if name not in OF_POLICY]


def _with_usual_names(frame: pl.DataFrame, segments: tuple[str, ...]) -> pl.DataFrame:
    if taken := [name for name in segments if name in ("age", "year", *OF_AGE, *_MEASURES)]:
        raise InputError(
            f"An experience has its own column '{taken[0]}', so no segment can take that name.",
            "Leave it out of `segments`, or copy it under another name.",
        )
    wanted = {"age", "year", "width", *_MEASURES} - {*frame.columns, *map(str.lower, segments)}
    frame = frame.rename({c: c.lower() for c in frame.columns if c.lower() in wanted})
    require_columns(frame, (*_REQUIRED, *segments))
    if frame.is_empty():
        raise InputError("The frame has no rows.", "Give deaths and exposure by age.")
    return frame


def require_columns(frame: pl.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        if name not in frame.columns:
            raise InputError(
                f"The frame has no column '{name}'.", f"It has: {', '.join(frame.columns)}."
            )


def _written_bands(frame: pl.DataFrame) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Of ages written "60-64" or "110+": each row's first age, width, and whether it is open."""
    is_open = pl.repeat(False, frame.height, eager=True)
    if frame.schema.get("in_open_group") == pl.Boolean:
        is_open = frame["in_open_group"].fill_null(False)
    if frame["age"].dtype.is_numeric():
        return frame["age"], pl.repeat(None, frame.height, dtype=pl.Float64, eager=True), is_open
    ages, widths = split_bands(_cut_as_bands(frame["age"].cast(pl.String).str.strip_chars()))
    plus = widths.is_infinite().fill_null(False)
    return ages, widths.set(plus, None), is_open | plus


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
        # Polars has no type for periods, the intervals of `pandas.cut`, or numbers among texts.
        kinds = {
            name: getattr(dtype, "categories", data[name]).dtype
            for name, dtype in data.dtypes.items()
        }
        texts = [
            name for name, kind in kinds.items() if kind.name.startswith(("interval", "period"))
        ]
        texts += [
            name
            for name, kind in kinds.items()
            if kind.name == "object" and _mixes_in_text(data[name])
        ]
        return pl.from_pandas(data.astype(dict.fromkeys(texts, "string")))
    raise InputError(f"A {type(data).__name__} is not a frame.", "Give a Polars or pandas frame.")


def _mixes_in_text(column: Any) -> bool:
    kinds = set(map(type, column.dropna().to_numpy()))
    return str in kinds and len(kinds) > 1


def _refuse_impossible_cells(
    frame: pl.DataFrame, keys: list[str], segments: tuple[str, ...]
) -> None:
    faults: dict[str, pl.Expr] = {}
    keys = [key for key in keys if key in frame.columns]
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
