"""Life expectancies, annuities and insurances on one table, for one age or an array of them.

A select table gives its select rates to a life selected at `issue_age`, and otherwise its ultimate.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arguments import flag, one_of
from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.findings import warn
from qxflow.core.table import Table
from qxflow.valuation.arguments import (
    checked_values,
    frequency_of,
    issued_at,
    life_of,
    shares_of,
    to_value_on,
    years_of,
)
from qxflow.valuation.bases import reach_of
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.engine import Portfolio
from qxflow.valuation.interest import Interest, checked_rate
from qxflow.valuation.last_year import early_ends, ending_early
from qxflow.valuation.products.registry import (
    number_of,
)
from qxflow.valuation.settings import Timing
from qxflow.valuation.survival import Fractional


def life_expectancy(
    table: Table,
    age: ArrayLike,
    *,
    year: ArrayLike | None = None,
    issue_age: ArrayLike | None = None,
    complete: bool = False,
    term: ArrayLike | None = None,
    fractional: Fractional = "uniform_deaths",
) -> Any:
    """The whole years that a life of this age in this year can expect, or all if `complete`.

    With `term`, only the next so many years count, and the table need not be closed.
    """
    years, portfolio = _expectancy(
        table, age, year, issue_age, flag(complete, "complete"), term, fractional
    )
    warn(ending_early(early_ends(portfolio, [to_value_on(table)])))
    return years


def expectancy(
    table: Table,
    age: ArrayLike,
    *,
    year: ArrayLike | None = None,
    issue_age: ArrayLike | None = None,
    complete: bool = False,
    term: ArrayLike | None = None,
) -> Any:
    """`life_expectancy` without its warning, for a study, which has a finding instead."""
    return _expectancy(table, age, year, issue_age, complete, term, "uniform_deaths")[0]


def _expectancy(
    table: Table,
    age: ArrayLike,
    year: ArrayLike | None,
    issue_age: ArrayLike | None,
    complete: bool,
    term: ArrayLike | None,
    fractional: Fractional,
) -> tuple[Any, Portfolio]:
    table = to_value_on(table)
    portfolio, shape = _portfolio(
        table, age, year, issue_age, fractional, end=years_of(term, "term"), due=False
    )
    if complete:
        lives, grid = portfolio.lives, portfolio.on([table]).grid
        end = lives.place(slice(None), portfolio.contracts.end)
        lived = grid.years_lived(lives, end) - grid.years_lived(lives, portfolio.now)
        years = lived / grid.at(portfolio.now)
    else:
        years = portfolio.values([table], Interest.of(0))
    return _checked(years, shape, portfolio, table), portfolio


def annuity(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    *,
    year: ArrayLike | None = None,
    issue_age: ArrayLike | None = None,
    due: bool = True,
    frequency: int = 1,
    term: ArrayLike | None = None,
    deferred: ArrayLike = 0,
    guaranteed: ArrayLike = 0,
    indexation: float = 0.0,
    reversion: ArrayLike | None = None,
    spouse_age: ArrayLike | None = None,
    spouse_table: Table | None = None,
    fractional: Fractional = "uniform_deaths",
) -> Any:
    """The value of 1 a year, in `frequency` instalments, in advance if `due`, else in arrears.

    Payments start after `deferred` years and last for life or for `term` years, the first
    `guaranteed` of them whatever happens once they have started. They grow each year by
    `indexation`. A spouse who outlives the holder gets the share `reversion` of them.
    """
    start = years_of(deferred, "deferment")
    terms: dict[str, Any] = {
        "start": start,
        "end": start + years_of(term, "term"),
        "due": flag(due, "due"),
        "frequency": frequency_of(frequency),
        "guaranteed": years_of(guaranteed, "guarantee"),
        "indexation": checked_rate(indexation, "indexation"),
    }
    if reversion is None and (spouse_age is not None or spouse_table is not None):
        raise InputError("Without a reversion, the spouse plays no part.", "Give `reversion`.")
    share, spouse_table = shares_of(reversion), spouse_table or table
    if share.any() or spouse_age is not None:
        if spouse_age is None:
            raise InputError("A reversion needs the spouse's age.", "Give `spouse_age`.")
        spouse = life_of(spouse_table, spouse_age, year, needed=share > 0)
        terms["spouse_age"], terms["spouse_cohort"] = spouse
        terms |= {"reversion": share, "early_reversion": share, "early_start": start}
    return _present_value(table, age, interest, year, issue_age, fractional, spouse_table, **terms)


def insurance(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    *,
    year: ArrayLike | None = None,
    issue_age: ArrayLike | None = None,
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
    start = years_of(deferred, "deferment")
    return _present_value(
        table,
        age,
        interest,
        year,
        issue_age,
        fractional,
        product="term",
        entry=start,
        end=start + years_of(term, "term"),
        frequency=frequency_of(frequency),
        mid_year=one_of(timing, Timing, "timing").startswith("mid"),
    )


def _present_value(
    table: Table,
    age: ArrayLike,
    interest: float | Interest,
    year: ArrayLike | None,
    issue_age: ArrayLike | None,
    fractional: Fractional,
    spouse_table: Table | None = None,
    /,
    **terms: Any,
) -> Any:
    """The value of contracts with these terms, a float if all are scalars."""
    table = to_value_on(table)
    tables = [table, to_value_on(spouse_table or table)]
    portfolio, shape = _portfolio(table, age, year, issue_age, fractional, tables[1], **terms)
    values = _checked(portfolio.values(tables, Interest.of(interest)), shape, portfolio, *tables)
    warn(ending_early(early_ends(portfolio, tables)), depth=2)
    return values


def _portfolio(
    table: Table,
    age: ArrayLike,
    year: ArrayLike | None,
    issue_age: ArrayLike | None,
    fractional: Fractional,
    spouse_table: Table | None = None,
    /,
    product: str = "annuity",
    **terms: Any,
) -> tuple[Portfolio, tuple[int, ...]]:
    terms["age"], terms["cohort"] = life_of(table, age, year, selected=issue_age is not None)
    terms["issued"] = issued_at(age, issue_age)
    contracts = Contracts.of(number_of(product), spouse_table=1, **terms)
    one_of(fractional, Fractional, "assumption for fractional ages")
    shape = np.broadcast_shapes(*(np.shape(term) for term in terms.values()))
    return Portfolio(contracts, reach_of([table, spouse_table]), fractional), shape


def _checked(values: Floats, shape: tuple[int, ...], portfolio: Portfolio, *tables: Table) -> Any:
    checked_values(values, portfolio.contracts, *tables)
    return values.reshape(shape) if shape else float(values[0])
