"""Draws contracts with their true history, including the deaths that are not yet reported."""

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.exposure.ages import day_number
from qxflow.simulation.mortality import death_times
from qxflow.simulation.settings import Settings

_SYLLABLES = pl.Series([consonant + vowel for consonant in "bdfgklmnprstvz" for vowel in "aeiou"])


def draw_contracts(settings: Settings, numbers: Integers, rng: np.random.Generator) -> pl.DataFrame:
    """The contracts of the lives with these numbers.

    Beside a policy's fields they have `planned_exit`, and the `death_date` and `report_date` of
    a death under cover by `as_of`, known or not.
    """
    lives = _lives(settings, numbers, rng)
    lives = lives.with_columns(_deaths(settings, lives, rng))
    contracts = pl.concat([lives, _second_contracts(settings, lives, rng)]).sort("life", "rank")
    life = pl.col("life").cast(pl.String).str.zfill(9)
    optional = {}
    if settings.amount is not None:
        spread = rng.lognormal(0.0, settings.amount_spread, contracts.height)
        optional["amount"] = pl.lit(pl.Series((settings.amount * spread).round(2)))
    if settings.terms:
        optional["maturity_date"] = pl.col("maturity_date")
    if settings.retirement_age is not None:
        retirement = pl.col("birth_date").dt.offset_by(f"{settings.retirement_age}y")
        optional["first_payment_date"] = pl.max_horizontal(retirement, "entry_date")
    if settings.names:
        optional |= {"last_name": _name(4, 7_368_787), "first_name": _name(3, 104_729)}
    return contracts.select(
        ("P" + life + pl.col("rank").cast(pl.String)).alias("policy_id"),
        ("L" + life).alias("life_id"),
        *("birth_date", "sex", "entry_date", "planned_exit", "death_date", "report_date"),
        **optional,
    )


def _lives(settings: Settings, numbers: Integers, rng: np.random.Generator) -> pl.DataFrame:
    size, (youngest, oldest) = len(numbers), settings.entry_ages
    days = rng.integers(day_number(settings.opened_on), day_number(settings.end) + 1, size)
    entry = days.astype(np.float64)
    # A day's margin keeps the age at entry within bounds, whatever the leap years.
    age = rng.uniform(youngest * DAYS_A_YEAR + 2, (oldest + 1) * DAYS_A_YEAR - 1, size)
    lapse = np.full(size, np.inf)
    if settings.lapse_rate:
        lapse = entry + rng.exponential(-DAYS_A_YEAR / np.log1p(-settings.lapse_rate), size)
    lives = pl.DataFrame(
        {
            "life": numbers,
            "birth_date": _dates(np.ceil(entry - age)),
            "female": rng.random(size) < settings.female_share,
            "entry_date": _dates(entry),
            "lapse": _dates(np.where(lapse < day_number(settings.extracted_on) + 1, lapse, np.inf)),
        }
    )
    maturity = pl.lit(None, pl.Date)
    if settings.terms:
        term = pl.lit(pl.Series(rng.integers(settings.terms[0], settings.terms[1] + 1, size)))
        maturity = pl.col("entry_date").dt.offset_by(term.cast(pl.String) + "y").dt.offset_by("-1d")
    return lives.with_columns(
        rank=1,
        sex=pl.when("female").then(pl.lit("F")).otherwise(pl.lit("M")),
        maturity_date=maturity,
    ).with_columns(planned_exit=pl.min_horizontal("lapse", "maturity_date"))


def _deaths(settings: Settings, lives: pl.DataFrame, rng: np.random.Generator) -> list[pl.Series]:
    last = lives["planned_exit"].fill_null(settings.extracted_on).clip(None, settings.extracted_on)
    birth, entry, leave = _days(lives["birth_date"]), _days(lives["entry_date"]), _days(last) + 1
    endurance, death = rng.exponential(size=lives.height), np.empty(lives.height)
    for sex, table in settings.tables.items():
        own = (lives["sex"] == sex).to_numpy()
        death[own] = death_times(table, birth[own], entry[own], leave[own], endurance[own])
    spread = settings.delay_spread
    delay = settings.mean_delay * rng.lognormal(-(spread**2) / 2, spread, lives.height)
    report = death + np.minimum(delay, 100 * DAYS_A_YEAR)
    return [_dates(death).alias("death_date"), _dates(report).alias("report_date")]


def _second_contracts(
    settings: Settings, lives: pl.DataFrame, rng: np.random.Generator
) -> pl.DataFrame:
    """Taken out during the first one, by lives that are still alive, and ended with it."""
    holders = lives.filter(rng.random(lives.height) < settings.second_contracts)
    first = _days(holders["entry_date"])
    last = _days(holders["planned_exit"].fill_null(settings.end).clip(None, settings.end))
    later = holders.with_columns(rank=2, entry_date=_dates(rng.uniform(first, last + 1)))
    return later.filter((pl.col("entry_date") <= pl.col("death_date")).fill_null(True))


def _name(syllables: int, stride: int) -> pl.Expr:
    """An invented name. The stride is a prime, so that neighbours' names look unrelated."""
    number, base = pl.col("life") * stride, len(_SYLLABLES)
    parts = (pl.lit(_SYLLABLES).gather(number // base**n % base) for n in range(syllables))
    return pl.concat_str(parts).str.to_titlecase()


def _days(dates: pl.Series) -> Floats:
    return dates.cast(pl.Int32).to_numpy().astype(np.float64)


def _dates(times: Floats) -> pl.Series:
    """The day of each time; blank for an infinite one."""
    return pl.Series(np.floor(times)).cast(pl.Int32, strict=False).cast(pl.Date)
