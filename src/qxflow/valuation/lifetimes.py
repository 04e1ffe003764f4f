"""What each contract turns out to cost, once its lives' times of death are known.

Times are in years from now, scenarios by lives: the portfolio's holders, then its spouses.
"""

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.valuation.diagonals import TURNS
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.survival import Lives, Place, Survivors


def times_of_death(portfolio: Portfolio, tables: Tables, survival: Floats) -> Floats:
    """When each life's probability of surviving falls to `survival`, which lies in (0, 1].

    Uniform draws give simulated lifetimes. One who outlives an unclosed table never dies.
    """
    lives, mortality = portfolio.lives, portfolio.on(tables)
    grid, left = mortality.grid, survival * mortality.now
    cell = _cells_of_death(portfolio.now, lives, grid, left)
    at_start, rate = grid.lx[cell], grid.qx[cell]
    opens, closes, at_end = np.zeros(1), np.ones(1), at_start * (1 - rate)
    if grid.later:
        # The year of age is lived in spans, from one turn of its rate to the next.
        for turn in (1 - portfolio.now.after(turns) for turns in TURNS if turns in grid.later):
            after = left < grid.at(Place(cell, turn, lives.late))
            opens = np.where(after, np.maximum(opens, turn), opens)
            closes = np.where(after, closes, np.minimum(closes, turn))
        at_start, at_end = (grid.at(Place(cell, part, lives.late)) for part in (opens, closes))
    length = closes - opens
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (at_start - left) / (at_start - at_end)
        part = share * length
        if not grid.linear:
            force = np.log1p(-rate)
            curved = np.log1p(share * np.expm1(force * length)) / force
            part = np.where((rate == 0) | (rate == 1), part, curved)
    ages = np.where(np.isnan(rate), np.inf, cell % lives.width - 1 + opens + part)
    return ages - lives.part_lived


def _cells_of_death(now: Place, lives: Lives, grid: Survivors, left: Floats) -> Integers:
    """The last year of age that at least `left` survivors start."""
    most = np.max([one.lx for one in (grid, *grid.later.values())], axis=0).reshape(-1, lives.width)
    cell = np.empty(left.shape, dtype=np.int64)
    order = np.argsort(lives.group, kind="stable")
    for row, who in enumerate(np.split(order, np.cumsum(np.bincount(lives.group))[:-1])):
        column = np.searchsorted(-most[row], -left[:, who], side="right") - 1
        cell[:, who] = row * lives.width + column

    def starting() -> Floats:
        gaps = (now.after(turns) * start[cell] for turns, (start, _) in grid.gaps.items())
        return sum(gaps, grid.lx[cell])

    # A life between diagonals may die sooner than on the lightest.
    while grid.later and (sooner := starting() < left).any():
        cell -= sooner
    return cell


def values_given_deaths(
    portfolio: Portfolio, interest: Interest, deaths: Floats, lapses: Floats | None = None
) -> Floats:
    """The present value of each contract's outgo less its premiums: scenarios by contracts.

    `lapses` are from `Persistency.lapse_times`. Without them, lapses count for their probability.
    """
    values, persistency = np.zeros((len(deaths), len(portfolio))), portfolio.persistency
    for series in portfolio.series():
        holders, units, stays = portfolio.holders(series), portfolio.units(series), None
        if persistency and lapses is not None:
            units = units.with_factors(persistency.certain)
            stays = lapses[:, series.contract] - persistency.passed(series)
        for rows, block in units.blocks():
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
            skipped = np.zeros(1)
            if stays is not None:
                # Of its surrender values, a contract is paid that of the year in which it lapses.
                before = np.minimum(made, stays[:, rows])
                once = (before, np.minimum(made, stays[:, rows] + 1))
                skipped, made = once if series.kind == "surrender" else (skipped, before)
            first, last = (
                block.bounds[:-1] + np.clip(count, 0, years).astype(np.int64)
                for count in (skipped, made)
            )
            values[:, contracts] += series.amount[rows] * (paid_so_far[last] - paid_so_far[first])
    return values
