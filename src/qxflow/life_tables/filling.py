"""The years and ages that a series of published tables lacks, from each age's trend in time."""

from dataclasses import replace

import numpy as np

from qxflow.core.errors import InputError
from qxflow.life_tables.published import Published


def on_every_year(table: Published) -> Published:
    """The same tables, with an empty row for each year that is missing between them."""
    if table.years is None:
        return table
    years = np.arange(table.years[0], table.years[-1] + 1)
    values = np.full((len(years), len(table.ages)), np.nan)
    values[table.years - years[0]] = table.values
    return replace(table, years=years, values=values)


def filled_by_trend(table: Published, degree: int) -> Published:
    """Each age's gaps take the least-squares polynomial of its published years.

    An age published in too few years to have such a trend keeps its gaps.
    """
    if table.years is None:
        return table
    values = table.values.copy()
    for by_year in values.T:
        known = ~np.isnan(by_year)
        if not known.all() and known.sum() > degree:
            trend = np.polynomial.Polynomial.fit(table.years[known], by_year[known], degree)
            # A constant, such as the radix or a final 1, must not pick up rounding errors.
            constant = np.ptp(by_year[known]) == 0
            by_year[~known] = by_year[known][0] if constant else trend(table.years[~known])
    result = replace(table, values=values)
    if fault := result.first_fault():
        raise InputError(
            f"Filling the gaps by a trend of degree {degree} gives {fault[0]} at {fault[1]}.",
            "Under [completion], change `degree`, narrow `ages`, or set `fill = false`.",
        )
    return result
