"""When in the policy year a decrement's exits fall.

Initial exposure takes the chance of leaving in the rest of a year to be in proportion to its days.
Where it is not, a year that the window or 1 January cuts has too few or too many exits for its
length, and a regression would blame the calendar year or the policy year.
"""

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.exposure.ages import LONG_YEAR
from qxflow.exposure.movements import KOLMOGOROV, at_risk

# A policy year's own timing weighs as much as that of all years once it has so many exits.
_CREDIBLE_EXITS = 50
_ROUNDS = 20
_TINY = 1e-12


def exit_timing(moves: pl.DataFrame, decrement: str) -> Floats | None:
    """By policy year, the share of its exits that fall within 0 to 366 days of its start.

    None where chance explains their distance from what initial exposure assumes.
    """
    exits, exposed = _by_day(moves, decrement)
    if not exits.any():
        return None
    staying = np.cumprod(1 - _hazards(exits, exposed).clip(max=1 - _TINY), axis=1)
    staying = np.insert(staying.clip(min=_TINY), 0, 1.0, axis=1)
    rates = np.maximum(1 - staying[:, -1:], _TINY)
    to_come = (1 - staying[:, -1:] / staying) / rates
    if not _beyond_chance(exits.sum(axis=1), to_come - np.linspace(1, 0, LONG_YEAR + 1)):
        return None
    timing = (1 - staying) / rates
    # Exits that all wait for an anniversary leave the first year none, whatever its smoothed rate.
    if not exits[0].any():
        timing[0] = 1.0
    return timing


def _beyond_chance(exits: Floats, gaps: Floats) -> bool:
    """Kolmogorov's test, of each policy year and of them all together."""
    gaps, exits = np.vstack([gaps, exits @ gaps / exits.sum()]), np.append(exits, exits.sum())
    return bool((np.abs(gaps).max(axis=1) * np.sqrt(exits) > KOLMOGOROV).any())


def _by_day(moves: pl.DataFrame, decrement: str) -> tuple[Floats, Floats]:
    """The exits and the contracts in force, by policy year and day of it."""
    last_days = np.rint(moves["time"].to_numpy() * LONG_YEAR).astype(np.int64) - 1
    days = (last_days.max() // LONG_YEAR + 1) * LONG_YEAR
    own = moves["decrement"].eq_missing(decrement).to_numpy()
    exits = np.bincount(last_days[own], moves["leave"].to_numpy()[own], days).astype(np.float64)
    exposed = np.diff(at_risk(moves).years_to(np.arange(days + 1) / LONG_YEAR)) * LONG_YEAR
    return exits.reshape(-1, LONG_YEAR), exposed.reshape(-1, LONG_YEAR)


def _hazards(exits: Floats, exposed: Floats) -> Floats:
    """Each day's, drawn towards a level for each policy year times a shape common to them all."""
    shape = np.full(LONG_YEAR, 1 / LONG_YEAR)
    for _ in range(_ROUNDS):
        # One more exit keeps every year and every day possible.
        levels = (exits.sum(axis=1) + 1) / (exposed @ shape + 1)
        shape = (exits.sum(axis=0) + 1 / LONG_YEAR) / (levels @ exposed + 1)
        shape /= shape.sum()
    return np.asarray(
        (exits + _CREDIBLE_EXITS * shape) / (exposed + _CREDIBLE_EXITS / levels[:, None])
    )
