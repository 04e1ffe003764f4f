"""Life expectancies, annuities and insurances on one table, for one age or an array of them."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from qxflow.arrays import Floats, Integers
from qxflow.errors import InputError, suggestion
from qxflow.table import Table
from qxflow.valuation.contracts import Contracts, Product
from qxflow.valuation.engine import Portfolio
from qxflow.valuation.interest import Interest, checked_rate
from qxflow.valuation.survival import INSTANT, Fractional

Timing = Literal["year_end", "mid_year", "end", "mid"]
MOST_INSTALMENTS = 366


def life_expectancy(
    table: Table,
    age: ArrayLike,
    *,
    year: ArrayLike | None = None,
    complete: bool = False,
    term: ArrayLike | None = None,
    fractional: Fractional = "uniform_deaths",
) -> Any:
    """The whole years that a life of this age in this year can expect, or all if `complete`.

    With `term`, only the next so many years count, and the table need not be closed.
    """
    if not complete:
        return annuity(table, age, 0, year=year, due=False, term=term, fractional=fractional)
    portfolio, shape = _portfolio(table, age, year, fractional, end=_years(term, "term"))
    lives, grid = portfolio.lives, portfolio.survivors([table])
    end = lives.place(slice(None), portfolio.contracts.end)
    lived = grid.years_lived(lives, end) - grid.years_lived(lives, portfolio.now)
    return _checked(lived / grid.at(portfolio.now), shape, portfolio, table)


def annuity(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    *,
    year: ArrayLike | None = None,
    due: bool = True,
    frequency: int = 1,
    term: ArrayLike | None = None,
    deferred: ArrayLike = 0,
    guaranteed: ArrayLike = 0,
    indexation: float = 0.0,
    reversion: float = 0.0,
    spouse_age: ArrayLike | None = None,
    spouse_table: Table | None = None,
    fractional: Fractional = "uniform_deaths",
) -> Any:
    """The value of 1 a year, in `frequency` instalments, in advance if `due`, else in arrears.

    Payments start after `deferred` years and last for life or for `term` years, the first
    `guaranteed` of them whatever happens once they have started. They grow each year by
    `indexation`. A spouse who outlives the holder gets the share `reversion` of them.
    """
    start = _years(deferred, "deferment")
    terms: dict[str, Any] = {
        "start": start,
        "end": start + _years(term, "term"),
        "due": due,
        "frequency": _frequency(frequency),
        "guaranteed": _years(guaranteed, "guarantee"),
        "indexation": checked_rate(indexation, "indexation"),
    }
    if not 0 <= reversion <= 1:
        raise InputError(f"The reversion is {reversion:g}.", "Give a share from 0 to 1.")
    spouse_table = spouse_table or table
    if reversion:
        if spouse_age is None:
            raise InputError("A reversion needs the spouse's age.", "Give `spouse_age`.")
        terms["spouse_age"], terms["spouse_cohort"] = _life(spouse_table, spouse_age, year)
        terms |= {"reversion": reversion, "early_reversion": reversion, "early_start": start}
    return present_value(table, age, interest, year, fractional, spouse_table, **terms)


def insurance(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    *,
    year: ArrayLike | None = None,
    term: ArrayLike | None = None,
    timing: Timing = "year_end",
    frequency: int = 1,
    deferred: ArrayLike = 0,
    fractional: Fractional = "uniform_deaths",
) -> Any:
    """The value of 1 on a death at any age, or within `term` years, after `deferred` years.

    It is paid at the end or in the middle of the year of death, or of its part if `frequency`
    divides the year.
    """
    start = _years(deferred, "deferment")
    return present_value(
        table,
        age,
        interest,
        year,
        fractional,
        product=Product.TERM,
        entry=start,
        end=start + _years(term, "term"),
        frequency=_frequency(frequency),
        mid_year=_one_of(timing, Timing, "timing").startswith("mid"),
    )


def present_value(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    year: ArrayLike | None,
    fractional: Fractional,
    spouse_table: Table | None = None,
    /,
    **terms: Any,
) -> Any:
    """The value of contracts with these terms, a float if all are scalars."""
    tables = [table, spouse_table or table]
    portfolio, shape = _portfolio(table, age, year, fractional, tables[1], **terms)
    return _checked(portfolio.values(tables, Interest.of(interest)), shape, portfolio, *tables)


def _portfolio(
    table: Table,
    age: ArrayLike,
    year: ArrayLike | None,
    fractional: Fractional,
    spouse_table: Table | None = None,
    /,
    **terms: Any,
) -> tuple[Portfolio, tuple[int, ...]]:
    terms["age"], terms["cohort"] = _life(table, age, year)
    last_age = max(table.last_age, (spouse_table or table).last_age)
    contracts = Contracts.of(spouse_table=1, **terms)
    _one_of(fractional, Fractional, "assumption for fractional ages")
    shape = np.broadcast_shapes(*(np.shape(term) for term in terms.values()))
    return Portfolio(contracts, last_age, fractional), shape


def _life(table: Table, age: ArrayLike, year: ArrayLike | None) -> tuple[Floats, Integers]:
    """The exact age and the cohort, which is the year less the age last birthday."""
    ages = np.asarray(age, dtype=np.float64)
    outside = ~((ages >= table.first_age) & (ages < table.last_age + 1))
    if outside.any():
        raise InputError(
            f"{table.name} has no rate at age {ages[outside].flat[0]:g}.",
            f"Its ages are {table.first_age} to {table.last_age}.",
        )
    if year is None and table.generational:
        raise InputError(
            f"{table.name} is a generational table.", "Give the `year` in which the age is reached."
        )
    years = np.floor(0 if year is None else year)
    return ages, (years - np.floor(ages + INSTANT)).astype(np.int64)


def _checked(values: Floats, shape: tuple[int, ...], portfolio: Portfolio, *tables: Table) -> Any:
    if not np.isnan(values).any():
        return values.reshape(shape) if shape else float(values[0])
    first = np.isnan(values).argmax()
    age, cohort = portfolio.contracts.age[first], portfolio.contracts.cohort[first]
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


def _years(years: ArrayLike | None, what: str) -> Floats:
    array = np.asarray(np.inf if years is None else years, dtype=np.float64)
    if not (array >= 0).all() or (what != "term" and not (array < 1000).all()):
        raise InputError(f"The {what} is not a number of years.", "Give zero or more.")
    return array


def _frequency(frequency: int) -> int:
    if frequency not in range(1, MOST_INSTALMENTS + 1):
        raise InputError(
            f"There cannot be {frequency!r} payments a year.", "Give a whole number, such as 12."
        )
    return frequency


def _one_of(choice: str, choices: Any, what: str) -> str:
    if choice not in get_args(choices):
        raise InputError(f"Unknown {what} '{choice}'.", suggestion(str(choice), get_args(choices)))
    return choice
