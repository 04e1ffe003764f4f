"""The probability of each exit within a policy year, with the other decrements acting."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.exposure.movements import AtRisk, at_risk, policy_year


def from_movements(moves: pl.DataFrame, names: Sequence[str], known: Floats) -> Floats:
    """Aalen-Johansen, decrements by policy years, which takes each exit on its own day.

    `known` is the completion factor of each, in the same shape. Any part of a year in which no
    contract was observed is taken to be like the rest of it.
    """
    risk, years = at_risk(moves), known.shape[1]
    exits = moves.filter(pl.col("decrement").is_in(names))
    times, step = np.unique(exits["time"].to_numpy(), return_inverse=True)
    cause = exits["decrement"].cast(pl.Enum(names)).to_physical().to_numpy()
    counts = np.zeros((len(names), len(times)))
    np.add.at(counts, (cause, step), exits["leave"].to_numpy())
    year = policy_year(times).astype(np.int64).clip(max=years) - 1
    before = risk.contracts[np.maximum(np.searchsorted(risk.time, times) - 1, 0)]
    hazards = counts / known[:, year] / np.maximum(before, 1)
    hazards /= np.maximum(hazards.sum(axis=0), 1)
    rates = np.zeros(known.shape)
    for n in range(years):
        within = hazards[:, year == n]
        rates[:, n] = within @ np.cumprod(np.r_[1.0, 1 - within.sum(axis=0)])[:-1].clip(0)
    observed = AtRisk(risk.time, risk.contracts.clip(max=1))
    seen = np.diff(observed.years_to(np.arange(years + 1.0)))
    gone = rates.sum(axis=0).clip(max=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        in_a_year = np.where(gone > 0, (1 - (1 - gone) ** (1 / seen)) / gone, 1.0)
    return np.where(seen > 0, rates * in_a_year, np.nan)


def from_rates(independent: Floats) -> Floats:
    """The same where only counts are known: each exit is spread evenly over the year."""
    nodes, weights = np.polynomial.legendre.leggauss(len(independent))
    staying = 1 - independent[..., None] * (nodes + 1) / 2
    return independent * ((staying.prod(axis=0) / staying) @ weights) / 2
