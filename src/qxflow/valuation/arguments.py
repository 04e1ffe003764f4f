"""Checks the arguments of the library's functions, with errors that say what to give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qxflow.closure.open_reference import ended
from qxflow.core.arrays import Booleans, Floats
from qxflow.core.errors import InputError
from qxflow.core.select_rates import SelectGrid
from qxflow.core.settings import validated
from qxflow.core.table import Table
from qxflow.valuation.contract_arrays import MOST_INSTALMENTS, Contracts
from qxflow.valuation.settings import Valuation
from qxflow.valuation.survival import INSTANT


def settings_of(**keys: Any) -> Valuation:
    """Keyword arguments as a study's `[valuation]`, whose interest plays no part."""
    valuation = validated(Valuation, {"interest": 0, **keys})
    valuation.refuse_unstudied((), "Outside a study, give the rates by policy year.")
    return valuation


def refuse_unused(keys: Mapping[str, Any], function: str, *unused: str) -> None:
    """Keys of `[valuation]` that a function would accept and ignore."""
    for name in unused:
        if name in keys:
            raise InputError(f"`{function}` has no use for `{name}`.", "Leave it out.")


def life_of(
    table: Table,
    age: ArrayLike,
    year: ArrayLike | None,
    *,
    needed: Booleans | bool = True,
    selected: bool = False,
) -> tuple[Floats, Floats]:
    """The exact age and the cohort, which is the year less the age last birthday.

    A life that is not `needed` may have no age, and is given the table's first. One that is
    `selected` may be younger than the ultimate rates.
    """
    if not isinstance(table, Table):
        raise InputError(
            f"A {type(table).__name__} is not a table.",
            "Get one from `qxflow.reference`, `qxflow.read_table` or a fit's `table()`.",
        )
    ages = np.where(needed, np.asarray(age, dtype=np.float64), table.first_age)
    first = table.first_age
    if selected and isinstance(table.select, SelectGrid):
        first = min(first, int(table.select.issue_ages[0]))
    outside = ~((ages >= first) & (ages < table.last_age + 1))
    if outside.any():
        raise InputError(
            f"{table.name} has no rate at age {ages[outside].flat[0]:g}.",
            f"Its ages are {first} to {table.last_age}.",
        )
    if year is None and table.generational:
        raise InputError(
            f"{table.name} is a generational table.", "Give the `year` in which the age is reached."
        )
    years = np.floor(np.asarray(0 if year is None else year, dtype=np.float64))
    if not np.isfinite(years).all():
        raise InputError("A year is blank.", "Give each age the year in which it is reached.")
    return ages, years - np.floor(ages + INSTANT)


def issued_at(age: ArrayLike, issue_age: ArrayLike | None) -> Floats:
    """When lives were selected, in years from now; NaN for ultimate rates."""
    if issue_age is None:
        return np.array(np.nan)
    ages, issue_ages = np.asarray(age, dtype=np.float64), np.asarray(issue_age)
    if issue_ages.dtype.kind not in "iuf" or not ((issue_ages >= 0) & (issue_ages <= ages)).all():
        raise InputError(
            "The issue age is not an age that the life has reached.", "Give one from 0 to `age`."
        )
    return np.asarray(issue_ages - ages)


def to_value_on(table: Table) -> Table:
    """Closed if it stops at the end of life. `life_of` refuses what is no table."""
    return ended(table) if isinstance(table, Table) else table


def checked_values(values: Floats, contracts: Contracts, *tables: Table) -> Floats:
    """The values, unless one needed a rate that the tables lack."""
    if not np.isnan(values).any():
        return values
    first = np.isnan(values).argmax()
    age, cohort = contracts.age[first], int(contracts.cohort[first])
    for table in tables:
        if not table.closed:
            raise InputError(
                f"The value at age {age:g} needs a rate that {table.name} lacks: it stops at "
                f"{table.last_age} with survivors.",
                "Close the table first, or give a `term` that ends within it.",
            )
    raise InputError(
        f"{tables[0].name} lacks a rate for a life aged {age:g} in {cohort + int(age)}.",
        "Choose an age and a year that the table covers.",
    )


def years_of(years: ArrayLike | None, what: str) -> Floats:
    array = np.asarray(np.inf if years is None else years, dtype=np.float64)
    if not (array >= 0).all() or (what != "term" and not (array < 1000).all()):
        raise InputError(f"The {what} is not a number of years.", "Give zero or more.")
    return array


def shares_of(reversion: ArrayLike | None) -> Floats:
    shares = np.asarray(0 if reversion is None else reversion)
    if shares.dtype.kind not in "iuf" or not ((shares >= 0) & (shares <= 1)).all():
        raise InputError("The reversion is not a share.", "Give one from 0 to 1, such as 0.6.")
    return shares.astype(np.float64)


def frequency_of(frequency: int) -> int:
    if np.ndim(frequency) or frequency not in range(1, MOST_INSTALMENTS + 1):
        raise InputError(
            f"There cannot be {frequency!r} payments a year.", "Give a whole number, such as 12."
        )
    return frequency
