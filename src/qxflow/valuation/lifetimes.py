"""What each contract turns out to cost, once its lives' times of death are known.

Times are in years from now, scenarios by lives: the portfolio's holders, then its spouses.
"""

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.survival import Lives, Place, Survivors


def times_of_death(portfolio: Portfolio, tables: Tables, survival: Floats) -> Floats:
    """When each life's probability of surviving falls to `survival`, which lies in (0, 1].

    Uniform draws give simulated lifetimes. One who outlives an unclosed table never dies.
    """
    lives, mortality = portfolio.lives, portfolio.on(tables)
    grid, left = mortality.grid, survival * mortality.now
    late = np.zeros_like(lives.late) if grid.later is None else lives.late
    cell = _cells_of_death(lives, grid, late, left)
    # The year of age is lived in two spans, before 1 January and from that day.
    at_start, rate = grid.lx[cell], grid.qx[cell]
    opens, length, at_end = np.zeros(1), np.ones(1), at_start * (1 - rate)
    if grid.later is not None:
        start, new_year, end = (
            grid.at(Place(cell, part, late)) for part in (opens, 1 - late, length)
        )
        after = left < new_year
        opens, length = np.where(after, 1 - late, 0), np.where(after, late, 1 - late)
        at_start, at_end = np.where(after, new_year, start), np.where(after, end, new_year)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (at_start - left) / (at_start - at_end)
        part = share * length
        if not grid.linear:
            force = np.log1p(-rate)
            curved = np.log1p(share * np.expm1(force * length)) / force
            part = np.where((rate == 0) | (rate == 1), part, curved)
    ages = np.where(np.isnan(rate), np.inf, cell % lives.width - 1 + opens + part)
    return ages - lives.part_lived


def _cells_of_death(lives: Lives, grid: Survivors, late: Floats, left: Floats) -> Integers:
    """The last year of age that at least `left` survivors start."""
    most = np.maximum(grid.lx, (grid.later or grid).lx).reshape(-1, lives.width)
    cell = np.empty(left.shape, dtype=np.int64)
    order = np.argsort(lives.group, kind="stable")
    for row, who in enumerate(np.split(order, np.cumsum(np.bincount(lives.group))[:-1])):
        column = np.searchsorted(-most[row], -left[:, who], side="right") - 1
        cell[:, who] = row * lives.width + column
    # A life between two diagonals may die sooner than on the lighter one.
    while grid.later and (sooner := grid.lx[cell] + late * grid.gaps[0][cell] < left).any():
        cell -= sooner
    return cell


def values_given_deaths(portfolio: Portfolio, interest: Interest, deaths: Floats) -> Floats:
    """The present value of each contract's benefits less its premiums: scenarios by contracts."""
    values = np.zeros((len(deaths), len(portfolio)))
    for series in portfolio.series():
        holders = portfolio.holders(series)
        for rows, block in portfolio.units(series).blocks():
            contracts, years = series.contract[rows], block.units.years
            # Those who die on the day of a payment receive it.
            died = deaths[:, holders[rows]]
            if series.joint:
                died = np.minimum(died, deaths[:, portfolio.spouse[contracts]])
            made = np.floor(died - series.alive[rows]) + 1
            if series.vested:
                made = np.where(made > 0, years, 0)
            if series.spouse and not series.joint:
                widowed = deaths[:, portfolio.spouse[contracts]] - series.paid[rows]
                made = np.minimum(made, np.floor(widowed) + 1)
            paid_so_far = np.concatenate([[0], np.cumsum(block.discounted(interest))])
            first = block.bounds[:-1]
            last = first + np.clip(made, 0, years).astype(np.int64)
            values[:, contracts] += series.amount[rows] * (paid_so_far[last] - paid_so_far[first])
    return values
