"""Intervals when a person's policies are not linked, and how often sound books are taken for such.

uv run python benchmarks/unlinked.py
"""

import datetime as dt
import warnings
from dataclasses import replace

import numpy as np
import polars as pl

import qxflow

START, END = dt.date(2016, 1, 1), dt.date(2023, 12, 31)
LEVEL, SLOPE, BOOKS = 0.02, 0.1, 300
AGES = np.arange(50, 100)
TRUTH = qxflow.Table(
    AGES, -np.expm1(-LEVEL * np.exp(SLOPE * (AGES - 70)) * np.expm1(SLOPE) / SLOPE)
)


def book(seed: int, lives: int, policies: tuple[int, ...], heaped: float = 0) -> qxflow.Experience:
    """The `heaped` share of the lives is born on 1 January, and dies on the first of a month."""
    random, start = np.random.default_rng(seed), np.datetime64(START)
    days = random.integers(55 * 365, 85 * 365, lives)
    hazard = LEVEL * np.exp(SLOPE * (days / 365.25 - 70))
    lived = np.log1p(SLOPE * random.exponential(1 / hazard)) / SLOPE
    birth, death = start - days, start + (365.25 * lived).astype(int)
    poor = random.random(lives) < heaped
    spells = {
        "birth_date": np.where(poor, birth.astype("datetime64[Y]"), birth),
        "entry_date": START,
        "exit_date": np.where(poor, death.astype("datetime64[M]"), death),
        "died": True,
    }
    rows = np.repeat(np.arange(lives), random.choice(policies, lives))
    return qxflow.count_exposure(pl.DataFrame(spells)[rows], START, END)


def coverage(experience: qxflow.Experience) -> list[float]:
    ratio = qxflow.actual_over_expected(experience, TRUTH).row(0, named=True)
    fitted = qxflow.fit(experience, ages=(60, 85)).table().to_frame()
    shares = [
        (rates["lower"] < true).to_numpy() & (rates["upper"] > true).to_numpy()
        for rates in (fitted, qxflow.crude_rates(experience.select(ages=(60, 85))))
        for true in [pl.Series(TRUTH.rates(rates["age"]))]
    ]
    return [ratio["lower"] < 1 < ratio["upper"], *(share.mean() for share in shares)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", qxflow.QxflowWarning)
    books = [book(seed, 2000, (1, 1, 2, 3, 6)) for seed in range(BOOKS)]
    print("Noticed:", np.mean([each.dispersion > 1 for each in books]))
    print("Coverage of actual over expected, of the fit and of the crude rates")
    print("  widened:", np.mean([coverage(each) for each in books], axis=0))
    print("  plain:", np.mean([coverage(replace(each, dispersion=1)) for each in books], axis=0))
    linked = (book(seed, 2000, (1,)) for seed in range(BOOKS))
    print("  linked:", np.mean([coverage(each) for each in linked], axis=0))
    sizes, heaps = (300, 3000, 30_000), (0, 0.25, 1)
    sound = (book(n, sizes[n % 3], (1,), heaps[n // 3 % 3]) for n in range(BOOKS))
    print(f"Sound books flagged: {sum(each.dispersion > 1 for each in sound)} of {BOOKS}")
