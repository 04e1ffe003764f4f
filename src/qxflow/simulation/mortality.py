"""Dates of death drawn from a table. Times are days since 1970, with their fraction."""

from functools import cache

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import DAYS_A_YEAR, hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.table import Table

# Makeham's A, B and c. They are invented, and give life expectancies at 65 of about 24 and 19.
_MAKEHAM = {"F": (2e-4, 4e-6, 1.117), "M": (5e-4, 1.6e-5, 1.106)}
_CERTAIN_DEATH = 1e6


@cache
def default_tables() -> dict[str, Table]:
    """Makeham's law for each sex, closed at 130."""
    ages = np.arange(131)
    tables = {}
    for sex, (a, b, c) in _MAKEHAM.items():
        qx = hazard_to_qx(a + b * c**ages * (c - 1) / np.log(c))
        tables[sex] = Table(ages, np.append(qx[:-1], 1.0), name=f"simulated {sex}")
    return tables


def death_times(
    table: Table, birth: Floats, entry: Floats, leave: Floats, endurance: Floats
) -> Floats:
    """When each life's cumulative hazard since entry reaches its `endurance`.

    The hazard is constant within each age and calendar year. The time is infinite for a life
    that is still alive when it leaves.
    """
    death = np.full(len(birth), np.inf)
    lives, now, left = np.arange(len(birth)), entry, endurance
    while len(lives):
        born, last = birth[lives], leave[lives]
        # The nudge keeps a time that is exactly a birthday from being rounded to its eve.
        age = np.floor((now - born) / DAYS_A_YEAR + 1e-9)
        until = np.minimum(born + (age + 1) * DAYS_A_YEAR, last)
        year = None
        if table.generational:
            year = np.floor(now / DAYS_A_YEAR + 1e-9) + 1970
            until = np.minimum(until, (year - 1969) * DAYS_A_YEAR)
        daily = _hazards(table, age, year) / DAYS_A_YEAR
        borne = daily * (until - now)
        dies = left < borne
        death[lives[dies]] = now[dies] + left[dies] / daily[dies]
        goes_on = ~dies & (until < last)
        lives, now, left = lives[goes_on], until[goes_on], (left - borne)[goes_on]
    return death


def _hazards(table: Table, ages: Floats, years: Floats | None) -> Floats:
    qx = table.rates(ages, None if years is None else years.astype(np.int64))
    if np.isnan(qx).any():
        life = np.isnan(qx).argmax()
        year = "" if years is None else f" in {years[life]:.0f}"
        raise InputError(
            f"{table.name} has no rate at age {ages[life]:.0f}{year}.",
            "Use a closed table that covers every life, or change the entry ages and dates.",
        )
    return np.minimum(qx_to_hazard(qx), _CERTAIN_DEATH)
