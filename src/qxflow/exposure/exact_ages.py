"""Deaths and exposure of lives known only by their exact ages at entry and exit."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment, split, stack


@dataclass(frozen=True)
class ExactAges:
    """Ages at entry, at exit and at death, each sorted apart: no count needs to pair them."""

    entries: Floats
    exits: Floats
    deaths: Floats

    @classmethod
    def of(cls, lives: pl.DataFrame) -> "ExactAges":
        ages = lives["entry_age"], lives["exit_age"], lives["exit_age"].filter(lives["died"])
        # Sorting is most of the work, and NumPy does it without the interpreter's lock.
        with ThreadPoolExecutor(2) as threads:
            return cls(*threads.map(np.sort, (column.to_numpy() for column in ages)))

    def at_risk(self, ages: Floats) -> Integers:
        """A life is at risk at t when entry < t <= exit."""
        return np.searchsorted(self.entries, ages) - np.searchsorted(self.exits, ages)

    def cells(self) -> pl.DataFrame:
        """A year of age includes its end, so a death at exactly 80 closes the age of 79."""
        ages = np.arange(int(self.entries[0]), int(np.ceil(self.exits[-1])))
        entering, entries, unlived = _part_years(self.entries, ages, exits=False)
        leaving, exits, rest = _part_years(self.exits, ages, exits=True)
        deaths, early_deaths, lost = _part_years(self.deaths, ages, exits=True)
        present = np.cumsum(entering - leaving) + leaving
        exposure = present - unlived - rest
        return pl.DataFrame(
            {
                "age": ages,
                "exposure": exposure,
                "deaths": deaths,
                "initial_exposure": exposure + lost,
                "actuarial_lives": present - entries / 2 - (exits - early_deaths) / 2,
            }
        ).filter(present > 0)


def by_segment(
    lives: pl.DataFrame, segments: tuple[str, ...], select_years: int = 0
) -> dict[Segment, ExactAges]:
    """The lives that are at risk for some time after the select period."""
    if select_years:
        lives = lives.with_columns(pl.col("entry_age") + select_years)
    lives = lives.filter(pl.col("entry_age") < pl.col("exit_age"))
    parts = split(lives, segments)
    return {segment: ExactAges.of(rows) for segment, rows in parts.items() if not rows.is_empty()}


def count_exact_ages(lives: dict[Segment, ExactAges], segments: tuple[str, ...]) -> Experience:
    return Experience(stack({segment: ages.cells() for segment, ages in lives.items()}), segments)


def _part_years(times: Floats, ages: Integers, *, exits: bool) -> tuple[Integers, Integers, Floats]:
    """By age: the events, those between birthdays, and the time that they take from the year.

    An entry takes the time before it, and an exit the time after it.
    """
    birthdays = np.append(ages, ages[-1] + 1).astype(np.float64)
    before, until = np.searchsorted(times, birthdays), np.searchsorted(times, birthdays, "right")
    inside = before[1:] - until[:-1]
    sums = [times[first:last].sum() for first, last in zip(until[:-1], before[1:], strict=True)]
    since_birthday = np.array(sums) - inside * ages
    if exits:
        return np.diff(until), inside, inside - since_birthday
    return np.diff(before), inside, since_birthday
