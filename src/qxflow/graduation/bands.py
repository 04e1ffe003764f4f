"""Maps cells, which may be bands of ages or leave gaps, to the single ages that they span."""

import numpy as np
from scipy.special import exprel

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.cells import Cells
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.table import Table

_AGEING = 1.1  # a year's rise of the hazard, which only shares a band's exposure among its ages
_PASSES = 20


class Bands:
    """`ages` run from the first cell's to the last's; `members` is ages by cells, 1 or 0.

    `weights` are each age's exposure over the mean of its band's. A published probability covers
    its ages alike, but counted lives thin out within a band.
    """

    def __init__(self, cells: Cells) -> None:
        ends = cells.ages + cells.widths
        self.ages: Integers = np.arange(cells.ages.min(), ends.max())
        inside = (self.ages[:, None] >= cells.ages) & (self.ages[:, None] < ends)
        self.members: Floats = inside.astype(np.float64)
        self.widest = int(cells.widths.max())
        self._one_to_one = self.widest == 1 and len(self.ages) == len(cells.ages)
        thinning = cells.sampled and self.widest > 1
        self.weights = _survivors_weights(cells, self.ages, inside) if thinning else self.members

    @property
    def overlap(self) -> bool:
        return bool(self.members.sum(axis=1).max() > 1)

    def total(self, by_age: Floats) -> Floats:
        """Each cell's weighted sum over its ages, along the last axis."""
        return by_age if self._one_to_one else by_age @ self.weights

    def spread(self, by_cell: Floats) -> Floats:
        """Each cell's value at each of its ages, and zero in the gaps."""
        return by_cell if self._one_to_one else by_cell @ self.members.T


def _survivors_weights(cells: Cells, ages: Integers, inside: Booleans) -> Floats:
    """From the hazards that give each band its crude rate, so that every model shares them."""
    shape, weights = np.where(inside.T, _AGEING**ages, 0.0), inside.T.astype(np.float64)
    for _ in range(_PASSES):
        level = crude_hazard(cells) / (weights * shape).sum(axis=1)
        lived = inside.T * _years_lived(level[:, None] * shape)
        weights = lived * (cells.widths / lived.sum(axis=1))[:, None]
    return weights.T


def _years_lived(hazards: Floats) -> Floats:
    """At each age along the last axis, by one life at the first."""
    alive = np.cumprod(np.exp(-hazards[..., :-1]), axis=-1)
    return np.insert(alive, 0, 1.0, axis=-1) * exprel(-hazards)


def central_rates(
    table: Table, ages: Integers, widths: Integers, years: Integers | None, *, sampled: bool = True
) -> Floats:
    """The table's yearly hazard over each band; not finite where it has none.

    Counts are compared with the rate of the table's own survivors.
    """
    steps = np.arange(widths.max(initial=1))
    inside = steps < widths[:, None]
    qx = table.rates(ages[:, None] + steps, None if years is None else years[:, None])
    hazards = np.where(inside, qx_to_hazard(qx), 0.0)
    weights = inside * (_years_lived(hazards) if sampled else 1.0)
    with np.errstate(invalid="ignore"):
        weights /= weights.sum(axis=1, keepdims=True)
        return np.where(weights == 0, 0.0, weights * hazards).sum(axis=1)


def crude_hazard(cells: Cells) -> Floats:
    """The observed hazard over each cell's whole width."""
    return cells.widths * cells.deaths / cells.exposure


def middle_ages(cells: Cells) -> Floats:
    return cells.ages + cells.widths / 2
