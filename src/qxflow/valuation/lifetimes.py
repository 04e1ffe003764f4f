"""What each contract turns out to cost, once its lives' times of death are known.

Times are in years from now, scenarios by lives: the portfolio's holders, then its spouses.
"""

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.interest import Interest


def times_of_death(portfolio: Portfolio, tables: Tables, survival: Floats) -> Floats:
    """When each life's probability of surviving falls to `survival`, which lies in (0, 1].

    Uniform draws give simulated lifetimes. One who outlives an unclosed table never dies.
    """
    lives, mortality = portfolio.lives, portfolio.on(tables)
    left = survival * mortality.now
    lx, qx = (grid.reshape(-1, lives.width) for grid in (mortality.grid.lx, mortality.grid.qx))
    ages = np.empty_like(left)
    order = np.argsort(lives.group, kind="stable")
    for row, who in enumerate(np.split(order, np.cumsum(np.bincount(lives.group))[:-1])):
        column = np.searchsorted(-lx[row], -left[:, who], side="right") - 1
        share, rate = left[:, who] / lx[row, column], qx[row, column]
        with np.errstate(divide="ignore", invalid="ignore"):
            part = (1 - share) / rate
            if portfolio.fractional == "constant_force":
                part = np.where(rate == 1, part, np.log(share) / np.log1p(-rate))
        ages[:, who] = np.where(np.isnan(rate), np.inf, column - 1 + part)
    return ages - lives.part_lived


def values_given_deaths(portfolio: Portfolio, interest: Interest, deaths: Floats) -> Floats:
    """The present value of each contract's benefits less its premiums: scenarios by contracts."""
    values = np.zeros((len(deaths), len(portfolio)))
    for series in portfolio.series():
        for rows, block in portfolio.units(series).blocks():
            contracts, years = series.contract[rows], block.units.years
            # Those who die on the day of a payment receive it.
            made = np.floor(deaths[:, contracts] - series.alive[rows]) + 1
            if series.vested:
                made = np.where(made > 0, years, 0)
            if series.spouse:
                widowed = deaths[:, portfolio.spouse[contracts]] - series.paid[rows]
                made = np.minimum(made, np.floor(widowed) + 1)
            paid_so_far = np.concatenate([[0], np.cumsum(block.discounted(interest))])
            first = block.bounds[:-1]
            last = first + np.clip(made, 0, years).astype(np.int64)
            values[:, contracts] += series.amount[rows] * (paid_so_far[last] - paid_so_far[first])
    return values
