"""The cube of counts or of lives, which are cells already.

Like any other column, a segment goes by `by_<name>` here, since an axis may share its name.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from qxflow.analysis.banding import STEP, Census
from qxflow.analysis.cube import Cube, code, lives_columns
from qxflow.analysis.factor import Factor
from qxflow.analysis.factor_choice import Choice, by_columns
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment, split, stack
from qxflow.core.table import Table
from qxflow.graduation.bands import central_rates

_EXPOSURE, _RATE = pl.col("exposure"), pl.col("rate")


def death_cells(experience: Experience, tables: Mapping[Segment, Table]) -> pl.DataFrame:
    """The cells with their `exits`, and the `rate` at which their `at_risk` should die."""
    parts = {}
    for segment, part in experience.by_segment().items():
        rates = central_rates(tables[segment], part) if segment in tables else np.nan
        rates = np.where(part.column("in_open_group"), np.nan, rates)
        known = part.column("share_known").to_numpy()
        parts[segment] = part.frame.with_columns(
            rate=rates * known, exits="deaths", at_risk="exposure"
        )
    return _stacked(parts)


def exit_cells(
    cells: pl.DataFrame, segments: Sequence[str], rates: Mapping[Segment, np.ndarray]
) -> pl.DataFrame:
    """The same for another decrement, from its cells by `duration` and its rates by policy year."""
    parts = {
        segment: part.with_columns(
            rate=rates.get(segment, np.array([np.nan])).take(
                part["duration"].to_numpy() - 1, mode="clip"
            ),
            at_risk="initial_exposure",
        )
        for segment, part in split(cells, segments).items()
    }
    return _stacked(parts)


def _stacked(parts: Mapping[Segment, pl.DataFrame]) -> pl.DataFrame:
    return stack(
        {Segment(tuple(by_columns(s.columns).values()), s.values): p for s, p in parts.items()}
    )


def cube_of(cells: pl.DataFrame, names: Sequence[str], choice: Choice) -> Cube:
    cells = cells.filter((_EXPOSURE > 0) | (pl.col("exits") > 0))
    factors = {name: _factor(cells, name, choice) for name in names}
    codes = [
        pl.Series(code(n), f.codes(cells[choice.column(n)]), pl.UInt8) for n, f in factors.items()
    ]
    rated, days = _RATE.is_finite(), _EXPOSURE * DAYS_A_YEAR
    exits = pl.col("exits").cast(pl.Float64)
    measures = {
        "days": days,
        "exposure": _EXPOSURE,
        "actual": exits * rated,
        "expected": pl.when(rated).then(pl.col("at_risk") * _RATE).otherwise(0.0),
        "left_out": exits * ~rated,
        "days_left_out": days * ~rated,
    }
    if "duration" in choice.axes and "initial_exposure" in cells:
        measures["initial_exposure"] = pl.col("initial_exposure")
    timed = tuple(name for name in names if choice.is_timed(name))
    lives = {
        column: _lives(cells, [factors[name] for name in within])
        for column, within in lives_columns(timed).items()
    }
    return Cube(factors, cells.select(*codes, **measures, **lives), timed=timed)


def _factor(cells: pl.DataFrame, name: str, choice: Choice) -> Factor:
    if name == "age":
        return _age_bands(cells)
    return choice.factor(name, Census.of(cells[choice.column(name)]))


def _age_bands(cells: pl.DataFrame) -> Factor:
    """Five ages each, unless the counts' own bands are wider."""
    age, width = pl.col("age"), cells.get_column("width", default=pl.lit(1))
    is_open = cells.get_column("in_open_group", default=pl.lit(False))
    last = pl.when(is_open).then(math.inf).otherwise(age + width - 1)
    bounds: list[tuple[float, float]] = []
    for low, high in cells.select(age, last=last).unique().sort(pl.all()).rows():
        # An open group has no rate, and so stays apart from the ages before it.
        same_five = bounds and high < math.inf and low // STEP == bounds[-1][0] // STEP
        if same_five or (bounds and low <= bounds[-1][1]):
            bounds[-1] = (bounds[-1][0], max(high, bounds[-1][1]))
        else:
            bounds.append((low, high))
    return Factor.of_bands("age", bounds, closed=True)


def _lives(cells: pl.DataFrame, within: Sequence[Factor]) -> pl.Expr:
    """Those who enter a value of these timed factors, or the fewest who could have lived there."""
    if "entering" not in cells:
        return _EXPOSURE / _longest_stay(cells, within)
    ages, turning = cells["age"], np.zeros(len(cells), dtype=np.bool_)
    for factor in within:
        turning |= factor.codes(ages) != factor.codes(ages - 1)
    return pl.when(pl.Series(turning)).then("present").otherwise("entering").cast(pl.Float64)


def _longest_stay(cells: pl.DataFrame, within: Sequence[Factor]) -> float:
    """The most years that a life can spend in one value of each of these timed factors."""
    ranges = (cells[axis].to_numpy() for axis in ("age", "year", "duration") if axis in cells)
    stays = [float(np.ptp(values)) + 1 for values in ranges]
    for factor in within:
        stays.append(max((v.high or 0) - (v.low or 0) + factor.closed for v in factor.values))
    return min(stays)
