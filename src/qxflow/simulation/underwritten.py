"""A simulated book of underwritten policies, with known select factors and lapse rates."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.table import Table
from qxflow.exposure.ages import day_number
from qxflow.simulation.mortality import death_times, default_tables

_AMOUNTS = np.array([50, 100, 150, 250, 400, 500, 750, 1000]) * 1000.0
_LARGE = 500_000
# The share of large policies that brokers sell, and of the others.
_BROKERS = 0.8, 0.25


@dataclass(frozen=True)
class Book:
    """One policy a life, issued evenly from `opened` to `end`, and followed until then.

    The last of the `lapse_rates` holds after them. `on_anniversary` lapses fall on the day that
    ends their year, and the others evenly within it. Large policies die at `large_factor` times
    the rate of the others, and the channel that sold them has no effect of its own.
    """

    policies: int
    opened: dt.date = dt.date(2006, 1, 1)
    end: dt.date = dt.date(2025, 12, 31)
    tables: dict[str, Table] = field(default_factory=default_tables)
    issue_ages: tuple[int, int] = (35, 70)
    select_factors: Sequence[float] = (0.4, 0.6, 0.75, 0.85, 0.95)
    lapse_rates: Sequence[float] = (0.1, 0.08, 0.06, 0.05, *[0.04] * 5, 0.3, 0.12, 0.05)
    on_anniversary: float = 0.0
    large_factor: float = 1.0


def draw_book(book: Book, seed: int = 0) -> pl.DataFrame:
    """An extract, with `issue_age` by last birthday."""
    rng, size = np.random.default_rng(seed), book.policies
    issued = rng.integers(day_number(book.opened), day_number(book.end) + 1, size)
    age = rng.uniform(book.issue_ages[0], book.issue_ages[1] + 1, size)
    born = issued - np.ceil(age * DAYS_A_YEAR).astype(np.int64)
    amount, sex = rng.choice(_AMOUNTS, size), rng.choice(sorted(book.tables), size)
    frailty = np.where(amount >= _LARGE, book.large_factor, 1.0)
    leave, reason = np.full(size, np.inf), np.full(size, "", dtype="U5")
    staying = np.arange(size)
    for year in range(book.end.year - book.opened.year + 1):
        first, after = (_anniversary(issued[staying], year + n) for n in (0, 1))
        factor = frailty[staying] * [*book.select_factors, 1.0][min(year, len(book.select_factors))]
        endurance, death = rng.exponential(size=len(staying)) / factor, np.empty(len(staying))
        for name, table in book.tables.items():
            own = sex[staying] == name
            death[own] = death_times(
                table, born[staying][own] * 1.0, first[own], after[own], endurance[own]
            )
        rate = book.lapse_rates[min(year, len(book.lapse_rates) - 1)]
        lapse = _lapse_times(rng, first, after, rate, book.on_anniversary)
        leave[staying] = np.minimum(death, lapse)
        reason[staying] = np.where(death < lapse, "death", "lapse")
        staying = staying[np.isinf(leave[staying])]
    gone = pl.col("leave") < day_number(book.end) + 1
    birth, issue = pl.col("born").cast(pl.Date), pl.col("issued").cast(pl.Date)
    broker = rng.random(size) < np.where(amount >= _LARGE, *_BROKERS)
    return pl.DataFrame({"born": born, "issued": issued, "leave": leave, "reason": reason}).select(
        policy_id=pl.int_range(1, size + 1),
        sex=pl.Series(sex),
        birth_date=birth,
        entry_date=issue,
        issue_age=(_as_number(issue) - _as_number(birth)) // 10_000,
        amount=pl.Series(amount),
        channel=pl.Series(np.where(broker, "broker", "direct")),
        exit_date=pl.when(gone).then("leave").floor().cast(pl.Int32).cast(pl.Date),
        exit_reason=pl.when(gone).then("reason"),
    )


def _anniversary(issued: Integers, years: int) -> Floats:
    dates = pl.Series(issued).cast(pl.Date).dt.offset_by(f"{years}y")
    return dates.cast(pl.Int32).cast(pl.Float64).to_numpy()


def _lapse_times(
    rng: np.random.Generator, first: Floats, after: Floats, rate: float, on_anniversary: float
) -> Floats:
    """Infinite for a policy that would see the year out."""
    lapses, part = rng.random(len(first)) < rate, rng.random(len(first))
    part[rng.random(len(first)) < on_anniversary] = 1.0
    return np.where(lapses, first + part * (after - first), np.inf)


def _as_number(date: pl.Expr) -> pl.Expr:
    return date.dt.year() * 10_000 + date.dt.month().cast(pl.Int32) * 100 + date.dt.day()
