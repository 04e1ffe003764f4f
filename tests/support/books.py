"""Books of lives with a constant hazard, some of whom hold several unlinked policies."""

import datetime as dt

import numpy as np
import polars as pl

START, END = dt.date(2016, 1, 1), dt.date(2023, 12, 31)
HAZARD = 0.03


def book(seed, lives=2000, policies=(1,)):
    """Each life has one of these numbers of `policies`, as rows that nothing links."""
    random = np.random.default_rng(seed)
    start, end = np.datetime64(START), np.datetime64(END)
    death = start + (random.exponential(365.25 / HAZARD, lives)).astype("timedelta64[D]")
    frame = pl.DataFrame(
        {
            "birth_date": start - random.integers(55 * 365, 75 * 365, lives),
            "entry_date": START,
            "exit_date": np.minimum(death, end),
            "died": death <= end,
        }
    )
    return frame[np.repeat(np.arange(lives), random.choice(policies, lives))]


def heaped(frame, births=0.0, deaths="1d"):
    """A share of the rows born on 1 January, and those rows' deaths rounded to a period."""
    poor = pl.int_range(pl.len()) < births * pl.len()
    born, left = pl.col("birth_date"), pl.col("exit_date")
    return frame.with_columns(
        birth_date=pl.when(poor).then(born.dt.truncate("1y")).otherwise(born),
        exit_date=pl.when(poor & pl.col("died")).then(left.dt.truncate(deaths)).otherwise(left),
    )
