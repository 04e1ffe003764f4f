"""One year's table as survivors at the limits of its bands, however it was published."""

from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.table import RADIX


@dataclass(frozen=True)
class Survivors:
    """Positive survivors at rising ages. The open group after the last has no rate to fit."""

    ages: Integers
    lx: Floats

    @property
    def widths(self) -> Integers:
        return np.diff(self.ages)

    @property
    def hazards(self) -> Floats:
        """Over each band's whole width."""
        return np.log(self.lx[:-1] / self.lx[1:])

    @property
    def abridged(self) -> bool:
        return bool((self.widths > 1).any())

    @classmethod
    def from_hazards(cls, ages: Integers, hazards: Floats, radix: float = RADIX) -> "Survivors":
        return cls(ages, radix * np.exp(-np.append(0.0, hazards.cumsum())))


def from_lx(ages: Integers, lx: Floats) -> Survivors:
    return Survivors(ages[lx > 0], lx[lx > 0])


def from_qx(ages: Integers, widths: Integers, qx: Floats) -> tuple[Survivors, Booleans]:
    """The survivors, and for each band whether it was a hole between the published ones.

    A hole takes the log hazard on the line between its neighbours.
    """
    given = ~np.isnan(qx) & (np.cumsum(qx == 1) == 0)
    if not given.any():
        return Survivors(ages[:0], qx[:0]), given[:0]
    starts, spans, hazards = ages[given], widths[given], qx_to_hazard(qx[given])
    limits = np.union1d(starts, starts + spans)
    if (spans == 1).all():
        limits = np.arange(limits[0], limits[-1] + 1)
    holes, width = ~np.isin(limits[:-1], starts), np.diff(limits)
    log_rates = np.log(np.maximum(hazards / spans, 1e-12))
    by_band = width * np.exp(np.interp(limits[:-1] + width / 2, starts + spans / 2, log_rates))
    by_band[~holes] = hazards
    return Survivors.from_hazards(limits, by_band), holes
