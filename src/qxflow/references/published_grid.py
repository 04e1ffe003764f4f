"""A table from the cells of a published one, whatever file they came from."""

from typing import Literal

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.table import Table

Quantity = Literal["qx", "lx"]
YearsOf = Literal["calendar", "birth"]

OLDEST_AGE = 150
# A column of survivors that stops under this share of its radix has reached the table's end.
_NEARLY_EXTINCT = 0.01


def table_of_cells(
    name: str,
    ages: Floats,
    values: Floats,
    quantity: Quantity,
    years: Floats | None = None,
    years_of: YearsOf = "calendar",
) -> Table:
    """From one value for each age, and perhaps each calendar or birth year; NaN is a blank."""
    age_axis, year_axis, grid = as_grid(name, ages, years, values)
    labels = [""] if year_axis is None else [f" for {year}" for year in year_axis]
    if quantity == "lx":
        columns = zip(grid.T, labels, strict=True)
        grid = np.column_stack([_rates(name, age_axis, lx, label) for lx, label in columns])
    if np.isnan(grid).all():
        raise InputError(f"{name} gives no probability of death.", "Check its values.")
    if year_axis is None:
        return _period(name, age_axis, grid[:, 0])
    if years_of == "birth":
        year_axis, grid = _by_calendar_year(age_axis, year_axis, grid)
    # Ages past the first at which every life dies are padding.
    ended = np.flatnonzero((grid == 1).any(axis=1) & ~(grid < 1).any(axis=1))
    if len(ended) and not (grid[ended[0] :] < 1).any():
        grid = grid[: ended[0] + 1]
    rows, columns_kept = _defined(grid.T), _defined(grid)
    return Table(
        age_axis[rows],
        grid[rows, columns_kept],
        years=year_axis[columns_kept],
        name=name,
        by_generation=years_of == "birth",
    )


def as_grid(
    name: str, ages: Floats, years: Floats | None, values: Floats
) -> tuple[Integers, Integers | None, Floats]:
    """Consecutive ages, consecutive years if any, and the values as ages by years."""
    filled = ~np.isnan(values)
    if not filled.any():
        raise InputError(f"{name} has no value.", "Check the file.")
    age_axis, row = whole_axis(name, "age", ages[filled], 0, OLDEST_AGE)
    year_axis, column = None, np.zeros_like(row)
    if years is not None:
        year_axis, column = whole_axis(name, "year", years[filled], 1500, 2500)
    grid = np.full((len(age_axis), column.max() + 1), np.nan)
    grid[row, column] = values[filled]
    if len(clash := np.flatnonzero(grid[row, column] != values[filled])):
        year = "" if year_axis is None else f" in {year_axis[column[clash[0]]]}"
        raise InputError(
            f"{name} has several values at age {age_axis[row[clash[0]]]}{year}.",
            "Keep one table in the file, or choose one with `segment`.",
        )
    return age_axis, year_axis, grid


def quantity_of(ages: Floats, values: Floats) -> Quantity:
    """For a file that does not say: only survivors start from a radix, and fall."""
    filled = values > 0
    if not filled.any():
        return "qx"
    ages, values = ages[filled], values[filled]
    youngest, oldest = values[ages == ages.min()].max(), values[ages == ages.max()].max()
    return "lx" if youngest >= 1 and youngest > oldest else "qx"


def whole_axis(
    name: str, axis: str, keys: Floats, low: int, high: int
) -> tuple[Integers, Integers]:
    wrong = ~((keys >= low) & (keys <= high) & (keys == np.round(keys)))
    if wrong.any():
        found = "a value without its" if np.isnan(keys[wrong][0]) else f"{keys[wrong][0]:g} as its"
        raise InputError(f"{name} has {found} {axis}.", f"Give whole {axis}s, {low} to {high}.")
    distinct, index = np.unique(keys.astype(np.int64), return_inverse=True)
    if len(gaps := np.flatnonzero(np.diff(distinct) > 1)):
        raise InputError(
            f"{name} has no value between the {axis}s {distinct[gaps[0]]} and "
            f"{distinct[gaps[0] + 1]}.",
            f"Give every {axis}. A study on [[life_tables]] completes a table that has gaps.",
        )
    return distinct, index


def _rates(name: str, ages: Integers, lx: Floats, label: str) -> Floats:
    """qx from survivors. Zeros before the first survivors are cells left undefined."""
    qx = np.full(len(lx), np.nan)
    if (lx < 0).any():
        raise InputError(
            f"{name} has negative survivors at age {ages[lx < 0][0]}{label}.", "Correct them."
        )
    if not len(alive := np.flatnonzero(lx > 0)):
        return qx
    first, last = alive[0], alive[-1]
    line = lx[first : last + 1]
    if len(wrong := np.flatnonzero(~(np.diff(line) <= 0))):
        age = ages[first + wrong[0] + 1]
        fault = "are blank" if np.isnan(line[wrong[0] + 1]) else "rise"
        raise InputError(f"The survivors of {name} {fault} at age {age}{label}.", "Correct them.")
    qx[first:last] = (line[:-1] - line[1:]) / line[:-1]
    if (lx[last + 1 : last + 2] == 0).any() or line[-1] < _NEARLY_EXTINCT * line[0]:
        qx[last:] = 1.0
    return qx


def _period(name: str, ages: Integers, qx: Floats) -> Table:
    kept = _defined(qx[np.newaxis])
    whole = Table(ages[kept], qx[kept], name=name)
    # Nobody lives past a rate of 1, so what follows it is padding: more ones, or zeros.
    ends = np.flatnonzero(whole.qx == 1)
    if not len(ends):
        return whole
    if not np.isin(whole.qx[ends[0] :], (0, 1)).all():
        raise InputError(
            f"{name} has the probability 1 at age {whole.ages[ends[0]]}, yet goes on.",
            "Correct that rate, or set `per` if the rates are per hundred or per thousand.",
        )
    return Table(whole.ages[: ends[0] + 1], whole.qx[: ends[0] + 1], name=name)


def _by_calendar_year(ages: Integers, cohorts: Integers, grid: Floats) -> tuple[Integers, Floats]:
    years = np.arange(cohorts[0] + ages[0], cohorts[-1] + ages[-1] + 1)
    surface = np.full((len(ages), len(years)), np.nan)
    row = np.arange(len(ages))[:, np.newaxis]
    surface[row, row + np.arange(len(cohorts))] = grid
    return years, surface


def _defined(grid: Floats) -> slice:
    """From the first column that has a value to the last."""
    columns = np.flatnonzero(~np.isnan(grid).all(axis=0))
    return slice(columns[0], columns[-1] + 1)
