"""The columns of a user's frame of lives or contracts, typed and checked."""

from typing import Any

import polars as pl

from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.count_frames import require_columns
from qxflow.core.errors import InputError


def typed(frame: pl.DataFrame, types: dict[str, Any], segments: tuple[str, ...]) -> pl.DataFrame:
    require_columns(frame, (*types, *segments))
    return pl.DataFrame(
        [
            *(frame[name].cast(pl.String).fill_null(UNKNOWN_SEGMENT) for name in segments),
            *(_converted(frame[name], kind) for name, kind in types.items()),
        ]
    )


def _converted(column: pl.Series, kind: Any) -> pl.Series:
    dates = kind == pl.Date
    remedy = "Give dates, or text such as 2020-12-31." if dates else "Give numbers."
    refusal = InputError(f"The column '{column.name}' cannot be read.", remedy)
    if dates and column.dtype.is_numeric() and column.is_not_null().any():
        raise refusal
    try:
        if dates and column.dtype == pl.String:
            return column.replace("", None).str.to_date("%Y-%m-%d")
        return column.cast(kind)
    except pl.exceptions.PolarsError:
        raise refusal from None


def refuse_rows(frame: pl.DataFrame, faults: dict[str, pl.Expr]) -> None:
    for rows in frame.select(**faults):
        if rows.any():
            raise InputError(
                f"There is {rows.name} in {rows.sum():,} of the rows, first in row "
                f"{rows.arg_true()[0] + 1}.",
                "Correct these rows, or leave them out.",
            )
