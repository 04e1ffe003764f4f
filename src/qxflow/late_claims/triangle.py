"""The run-off triangle: cumulative counts by period of death and reporting delay."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError


@dataclass(frozen=True)
class Triangle:
    """`cumulative` is periods by delays, and NaN where a cell is unknown or in the future."""

    periods: list[Any]
    delays: list[int]
    cumulative: Floats

    @property
    def latest_delays(self) -> Integers:
        """The position of each row's last known cell."""
        return len(self.delays) - 1 - np.isfinite(self.cumulative)[:, ::-1].argmax(axis=1)

    @property
    def latest(self) -> Floats:
        return self.cumulative[np.arange(len(self.periods)), self.latest_delays]

    def to_frame(self) -> pl.DataFrame:
        """`period`, `delay` and `cumulative_deaths`, for the known cells."""
        rows, columns = np.nonzero(np.isfinite(self.cumulative))
        return pl.DataFrame(
            {
                "period": pl.Series(self.periods).gather(rows),
                "delay": pl.Series(self.delays).gather(columns),
                "cumulative_deaths": self.cumulative[rows, columns],
            }
        )


def as_triangle(data: Any) -> Triangle:
    """A triangle in any of the forms that `chain_ladder` takes, checked."""
    if isinstance(data, Triangle):
        return data
    try:
        triangle = _from_frame(as_polars(data)) if hasattr(data, "columns") else _from_rows(data)
    except (TypeError, ValueError, IndexError, pl.exceptions.PolarsError):
        raise InputError(
            "The triangle cannot be read.",
            "Give rows of cumulative counts, or a frame with one count for each period and delay.",
        ) from None
    counts = triangle.cumulative
    if not counts.size:
        raise InputError("The triangle is empty.", "Give cumulative counts by period and delay.")
    faulty = np.isnan(counts).all(axis=1) | ((counts < 0) | np.isinf(counts)).any(axis=1)
    if faulty.any():
        raise InputError(
            f"Period {triangle.periods[faulty.argmax()]} has no count, or an impossible one.",
            "Give cumulative counts of zero or more.",
        )
    return triangle


def _from_rows(rows: Any) -> Triangle:
    counts = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for cells, row in zip(counts, rows, strict=True):
        cells[: len(row)] = np.array(row, dtype=np.float64)
    return Triangle(list(range(len(counts))), list(range(counts.shape[1])), counts)


def _from_frame(frame: pl.DataFrame) -> Triangle:
    period = frame.columns[0]
    if "delay" in frame.columns:
        (counts,) = frame.drop(period, "delay").columns
        frame = frame.sort("delay").pivot("delay", index=period, values=counts).sort(period)
    cells = frame.drop(period).cast(pl.Float64)
    numbered = all(name.isdecimal() for name in cells.columns)
    delays = list(map(int, cells.columns) if numbered else range(cells.width))
    return Triangle(frame[period].to_list(), delays, cells.to_numpy())
