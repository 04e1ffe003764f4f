"""Rates by policy year from a plain frame, for a notebook."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.arguments import names
from qxflow.core.count_frames import as_polars
from qxflow.core.errors import InputError
from qxflow.core.findings import warn
from qxflow.core.segments import split, stack
from qxflow.decrements.cautions import about_timing
from qxflow.decrements.rates import rates_by_segment
from qxflow.exposure.count_policy_years import causes, contract_spells, other_than_death
from qxflow.exposure.duration_cells import DEATH
from qxflow.exposure.movements import at_risk, movements_between, policy_year
from qxflow.exposure.policy_exits import AnniversaryExits
from qxflow.exposure.policy_years import Exits, count_cells, count_exits
from qxflow.exposure.typed_frames import refuse_rows, typed
from qxflow.exposure.window import Window

_LONGEST = 200


def decrement_rates(
    frame: Any,
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    decrements: Sequence[str] = (),
    segments: Sequence[str] = (),
    anniversary_exits: AnniversaryExits = "year_starting",
) -> pl.DataFrame:
    """Crude, smoothed and dependent rates by decrement and policy year, as in `decrements.csv`.

    With `start` and `end`, the frame holds policies as `count_policy_years` takes them. Without,
    it holds each policy's exact `years` in force and its `exit_reason`, or else counts: a
    `duration`, an `initial_exposure`, and a column of exits for each of the `decrements`.
    """
    rows, columns = as_polars(frame), names(segments)
    if start is not None and end is not None:
        window = Window(start, end)
        spells, counting = contract_spells(rows, window, decrements, columns, anniversary_exits)
        spells = spells.with_columns(issue_age=0)
        exits = count_exits([spells], counting)
        warn(about_timing(exits))
        exits = replace(exits, cells=count_cells(spells, counting))
    elif start is not None or end is not None or "issue_date" in rows:
        raise InputError("Policies with dates need a window.", "Give both `start` and `end`.")
    elif "years" in rows:
        exits = _from_years(rows, other_than_death(decrements), columns)
    else:
        exits = _from_counts(rows, names(decrements), columns)
    return stack({s: rates.frame for s, rates in rates_by_segment(exits, columns).items()})


def _from_years(rows: pl.DataFrame, decrements: Sequence[str], segments: tuple[str, ...]) -> Exits:
    times = typed(rows, {"years": pl.Float64}, segments)
    possible = pl.col("years").is_between(0, _LONGEST, closed="right").fill_null(False)
    refuse_rows(times, {"a blank or impossible time in force": ~possible})
    times = times.with_columns(entry=0.0, exit="years", decrement=causes(rows, decrements))
    moves = movements_between(times, segments)
    cells = {
        segment: pl.concat(_exposed(part, name) for name in (DEATH, *decrements))
        for segment, part in split(moves, segments).items()
    }
    return Exits(cells=stack(cells), movements=moves)


def _exposed(moves: pl.DataFrame, name: str) -> pl.DataFrame:
    last = int(policy_year(moves["time"].to_numpy()).max())
    exposure = np.diff(at_risk(moves).years_to(np.arange(last + 1.0)))
    own = moves.filter(decrement=name)
    times, counts = own["time"].to_numpy(), own["leave"].to_numpy()
    years = policy_year(times)
    exits, rest = (
        np.bincount(years.astype(np.int64) - 1, weights, last).astype(np.float64)
        for weights in (counts, counts * (years - times))
    )
    measures = {"exposure": exposure, "initial_exposure": exposure + rest, "exits": exits}
    return pl.DataFrame({"decrement": name, "duration": np.arange(1, last + 1), **measures})


def _from_counts(rows: pl.DataFrame, decrements: Sequence[str], segments: tuple[str, ...]) -> Exits:
    if not decrements:
        raise InputError("No column of exits is named.", "List them as `decrements`.")
    numbers = ("duration", "initial_exposure", *decrements)
    counts = typed(rows, dict.fromkeys(numbers, pl.Float64), segments)
    duration, initial = pl.col("duration"), pl.col("initial_exposure")
    sound = pl.all_horizontal((pl.col(numbers) >= 0) & pl.col(numbers).is_finite())
    refuse_rows(
        counts,
        {
            "a blank or negative count": ~sound.fill_null(False),
            "a duration that is no policy year": (duration % 1 != 0)
            | ~duration.is_between(1, _LONGEST),
        },
    )
    if not counts["initial_exposure"].sum():
        raise InputError("The counts have no exposure.", "Check `initial_exposure`.")
    cells = pl.concat(
        counts.select(
            *segments,
            duration.cast(pl.Int64),
            initial,
            decrement=pl.lit(name),
            exposure=(initial - pl.col(name) / 2).clip(lower_bound=0),
            exits=pl.col(name),
        )
        for name in decrements
    )
    return Exits(cells=cells)
