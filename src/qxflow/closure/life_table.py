"""Survivors and life expectancies of a closed table, and how much of them is closure."""

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.table import RADIX, Table


def life_table(table: Table) -> pl.DataFrame:
    """A period table with `lx`, from 100,000 at its first age, and `ex`, curtate.

    A table that is not closed has no life expectancy.
    """
    lx = RADIX * np.cumprod(np.append(1.0, 1 - table.qx[:-1]))
    return table.to_frame().with_columns(lx=lx, ex=pl.Series(expectancies(table)).fill_nan(None))


def ahead(table: Table, age: int, year: int) -> Table:
    """The rates that lie ahead of a life of this age in this year; the last year's then hold."""
    ages = np.arange(age, max(age, table.last_age) + 1)
    years = None if table.years is None else np.minimum(year + ages - age, table.years[-1])
    return Table(ages, table.rates(ages, years), fitted_ages=table.fitted_ages)


def expectancies(table: Table) -> Floats:
    return _years_lived(table, np.ones(len(table.ages)))


def share_on_closed_ages(table: Table) -> Floats:
    """At each age, the share of the life expectancy that is lived at ages outside the fit."""
    first, last = table.ages_on_data
    outside = (table.ages < first) | (table.ages > last)
    with np.errstate(invalid="ignore"):
        return _years_lived(table, outside.astype(float)) / expectancies(table)


def _years_lived(table: Table, counted: Floats) -> Floats:
    """From each age, the expected number of years of age that are completed and `counted`."""
    years = np.full(len(table.ages), np.nan)
    later = 0.0 if table.closed else np.nan
    for index in reversed(range(len(years))):
        years[index] = later = (1 - table.qx[index]) * (counted[index] + later)
    return years
