"""Cells, which may be bands of ages or leave gaps, against the single ages that they span."""

import numpy as np
from numpy.typing import ArrayLike

from qxflow.arrays import Floats, Integers
from qxflow.cells import Cells
from qxflow.conventions import hazard_to_qx, qx_to_hazard
from qxflow.errors import InputError
from qxflow.messages import Message

_NOTIONAL_EXPOSURE = 100_000.0


class Bands:
    """`ages` run from the first cell's to the last's; `members` is ages by cells, 1 or 0."""

    def __init__(self, cells: Cells) -> None:
        ends = cells.ages + cells.widths
        self.ages: Integers = np.arange(cells.ages.min(), ends.max())
        inside = (self.ages[:, None] >= cells.ages) & (self.ages[:, None] < ends)
        self.members: Floats = inside.astype(np.float64)
        self.widest = int(cells.widths.max())
        self._one_to_one = self.widest == 1 and len(self.ages) == len(cells.ages)

    @property
    def overlap(self) -> bool:
        return bool(self.members.sum(axis=1).max() > 1)

    def total(self, by_age: Floats) -> Floats:
        """Each cell's sum over its ages, along the last axis."""
        return by_age if self._one_to_one else by_age @ self.members

    def spread(self, by_cell: Floats) -> Floats:
        """Each cell's value at each of its ages, and zero in the gaps."""
        return by_cell if self._one_to_one else by_cell @ self.members.T


def crude_hazard(cells: Cells) -> Floats:
    """The observed hazard over each cell's whole width."""
    return cells.widths * cells.deaths / cells.exposure


def middle_ages(cells: Cells) -> Floats:
    return cells.ages + cells.widths / 2


def cells_from_rates(ages: ArrayLike, qx: ArrayLike, widths: ArrayLike | None = None) -> Cells:
    """Notional cells whose crude probabilities are `qx`, each over its band of ages."""
    first = np.asarray(ages, dtype=np.int64)
    width = np.ones_like(first) if widths is None else np.asarray(widths, dtype=np.int64)
    rates = np.asarray(qx, dtype=np.float64)
    impossible = ~((rates >= 0) & (rates < 1))
    if impossible.any():
        raise InputError(
            Message(
                "The probability at age {age} is {rate:g}.",
                age=first[impossible][0],
                rate=rates[impossible][0],
            ),
            Message("Only probabilities from 0 to under 1 can be fitted: leave that age out."),
        )
    hazard = qx_to_hazard(rates)
    exposure = np.full(len(first), _NOTIONAL_EXPOSURE)
    deaths = exposure * hazard / width
    initial = np.divide(deaths * width, hazard_to_qx(hazard), out=exposure.copy(), where=deaths > 0)
    return Cells(first, width, deaths, exposure, initial, sampled=False)
