"""Deaths and exposure of lives known only by their exact ages at entry and exit."""

import numpy as np
import polars as pl

from qxflow.arrays import Floats
from qxflow.experience import Experience
from qxflow.segments import split, stack


def past_selection(lives: pl.DataFrame, select_years: int = 0) -> pl.DataFrame:
    """The lives that are at risk for some time after the select period."""
    later = lives.with_columns(pl.col("entry_age") + select_years)
    return later.filter(pl.col("entry_age") < pl.col("exit_age"))


def count_exact_ages(lives: pl.DataFrame, segments: tuple[str, ...]) -> Experience:
    """A life is at risk when entry < t <= exit, so a death at exactly 80 ends the age of 79."""
    cells = {segment: _cells(rows) for segment, rows in split(lives, segments).items()}
    return Experience(stack(cells), segments)


def _cells(lives: pl.DataFrame) -> pl.DataFrame:
    # A fixed order makes the sums the same to the last digit, however the rows came.
    lives = lives.sort("entry_age", "exit_age")
    entry, leave, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    first, last = np.floor(entry).astype(np.int64), np.ceil(leave).astype(np.int64) - 1
    size = int(last.max(initial=0)) + 1

    def at_last_age(weights: Floats) -> Floats:
        return np.bincount(last, weights, size)

    leaving = np.bincount(last, minlength=size)
    entering = np.bincount(first, minlength=size)
    present = np.cumsum(entering - leaving) + leaving
    rest = last + 1 - leave
    exposure = present - np.bincount(first, entry - first, size) - at_last_age(rest)
    entries = np.bincount(first, entry > first, size)
    withdrawals = at_last_age((rest > 0) & ~died)
    return pl.DataFrame(
        {
            "age": np.arange(size),
            "exposure": exposure,
            "deaths": np.bincount(last[died], minlength=size),
            "initial_exposure": exposure + at_last_age(rest * died),
            "actuarial_lives": present - entries / 2 - withdrawals / 2,
        }
    ).filter(present > 0)
