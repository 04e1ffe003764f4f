"""One decrement's experience by every factor at once, from which each grouping is summed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import polars as pl

from qxflow.analysis.factor import Factor

Grouping = tuple[str, ...]

# `left_out` are the exits, and `days_left_out` the days, for which the table has no rate.
COUNTS = ("days", "exposure", "initial_exposure", "actual", "expected", "left_out", "days_left_out")
AMOUNTS = ("actual_amount", "expected_amount", "expected_amount_squared")
# Where exits are uneven over the policy year, those expected on the very days that were observed.
BY_TIMING = "expected_by_timing"


@dataclass(frozen=True, eq=False)
class Cube:
    """`cells` has the `code` of each factor's value, the measures, and each `lives_column`.

    A life whose contracts fall in several cells is in each. `groups` are the groupings that were
    counted apart, in which it is once in a value, and whose `lives` are exact. `twins` is by how
    much such lives multiply the variance of the exits in `cells`. The values of `timed` factors
    change as a policy runs.
    """

    factors: dict[str, Factor]
    cells: pl.DataFrame
    groups: dict[Grouping, pl.DataFrame] = field(default_factory=dict)
    timed: tuple[str, ...] = ()
    twins: float = 1.0


def code(name: str) -> str:
    """The working name of a factor's column, which no measure has."""
    return f"code:{name}"


def lives_column(timed: Sequence[str], names: Iterable[str]) -> str:
    """The lives, or fewer, in a form that adds up over everything but these of the timed factors.

    A life is counted as it enters each combination of those factors' values. One that has several
    spells counts for an equal part in each.
    """
    return f"lives_{sum(1 << place for place, name in enumerate(timed) if name in names)}"


def lives_columns(timed: Sequence[str]) -> dict[str, Grouping]:
    """Each column of lives, with the timed factors that it is for."""
    subsets = (names for size in range(len(timed) + 1) for names in combinations(timed, size))
    return {lives_column(timed, names): names for names in subsets}


def summed(cells: Iterable[pl.DataFrame], names: Sequence[str]) -> pl.DataFrame:
    """Every measure added up by these factors."""
    rows = pl.concat(cells, how="diagonal", rechunk=False).lazy()
    measures = pl.exclude("^code:.*$").sum()
    keys = [code(name) for name in names]
    return (rows.group_by(keys).agg(measures) if keys else rows.select(measures)).collect()
