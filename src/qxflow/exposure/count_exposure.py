"""Exposure from a plain frame, for a notebook."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import polars as pl

from qxflow.core.arguments import names, whole
from qxflow.core.count_frames import as_polars, require_columns
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import warn
from qxflow.core.proportion import deaths_out_of_proportion
from qxflow.exposure.shared_dates import with_dispersion
from qxflow.exposure.survivors import unexposed_survivors
from qxflow.exposure.tally import Counting, tally
from qxflow.exposure.tally_to_experience import to_cells
from qxflow.exposure.typed_frames import refuse_rows, typed
from qxflow.exposure.window import Window

_OLDEST = 200


def count_exposure(
    spells: Any,
    start: dt.date,
    end: dt.date,
    *,
    segments: Sequence[str] = (),
    select_years: int = 0,
) -> Experience:
    """Days, exposure and deaths by segment, age and year, from `start` to `end`.

    `spells` is a Polars or pandas frame of `birth_date`, `entry_date`, `exit_date` (blank while
    in force), `died` (on the day of exit), and perhaps `amount`. Each row is counted as it is:
    uniting a life's overlapping contracts is the work of a study. Rows that seem to be one
    person's are warned of, and widen the intervals.
    """
    columns = names(segments)
    checked = checked_spells(as_polars(spells), columns)
    return count_spells(checked, Window(start, end), columns, whole(select_years, "select_years"))


def count_spells(
    spells: pl.DataFrame,
    window: Window,
    segments: tuple[str, ...],
    select_years: int = 0,
    passages: bool = False,
) -> Experience:
    counting = Counting(window, segments, select_years, "amount" in spells, passages)
    experience, _ = to_cells(tally(counting, spells), counting)
    if experience.frame.is_empty():
        raise InputError(
            f"There is no exposure from {window.start} to {window.end}.", "Check the window."
        )
    experience, findings = with_dispersion(experience, [spells], counting)
    findings += unexposed_survivors(experience, [spells.lazy()], "start", "end")
    warn([*findings, *deaths_out_of_proportion(experience.frame, segments)], depth=2)
    return experience


def checked_spells(frame: pl.DataFrame, segments: tuple[str, ...]) -> pl.DataFrame:
    """A user's spells under the names that a study gives them."""
    types: dict[str, Any] = dict.fromkeys(("birth_date", "entry_date", "exit_date"), pl.Date)
    types |= {name: pl.Date for name in ("planned_end",) if name in frame}
    types |= {name: pl.Float64 for name in ("amount",) if name in frame}
    frame = typed(frame, types, segments).with_columns(_died(frame))
    birth, entry, leave = pl.col("birth_date"), pl.col("entry_date"), pl.col("exit_date")
    faults = {
        "no birth or entry date": birth.is_null() | entry.is_null(),
        "an entry before birth": entry < birth,
        "an exit before entry": leave < entry,
        "a death without an exit date": pl.col("died") & leave.is_null(),
    }
    if "amount" in frame:
        faults["a negative amount"] = (pl.col("amount") < 0) | pl.col("amount").is_nan()
    refuse_rows(frame, faults)
    return frame.with_columns(
        start=entry,
        end=leave.fill_null(dt.date.max),
        first_entry=entry,
        planned_end=pl.col("planned_end") if "planned_end" in frame else pl.lit(None, pl.Date),
    )


def checked_lives(frame: pl.DataFrame, segments: tuple[str, ...]) -> pl.DataFrame:
    """A user's lives by exact age."""
    types = dict.fromkeys(("entry_age", "exit_age"), pl.Float64)
    frame = typed(frame, types, segments).with_columns(_died(frame))
    entry, leave = pl.col("entry_age"), pl.col("exit_age")
    possible = (entry >= 0) & (leave <= _OLDEST)
    faults = {
        "a blank or impossible age": ~possible.fill_null(False),
        "an exit before entry": leave < entry,
        "a death at the very age of entry": pl.col("died") & (leave == entry),
    }
    refuse_rows(frame, faults)
    if not frame.select((entry < leave).any()).item():
        raise InputError("No life has any exposure.", "Check `entry_age` and `exit_age`.")
    return frame


def _died(frame: pl.DataFrame) -> pl.Series:
    require_columns(frame, ["died"])
    died = frame["died"]
    binary = died.dtype.is_numeric() and ((died == 0) | (died == 1)).all()
    if died.has_nulls() or not (binary or died.dtype == pl.Boolean):
        raise InputError("The column 'died' cannot be read.", "Give true or false, or 1 or 0.")
    return died.cast(pl.Boolean)
