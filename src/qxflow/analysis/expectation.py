"""The rates at which one segment is expected to die, or to leave by another decrement."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.experience import Experience
from qxflow.core.table import Table
from qxflow.exposure.ages import LONG_YEAR, Days
from qxflow.exposure.pieces import Pieces

# Without birth dates, a contract's own age may be a little over that of its life.
_SPARE_AGES = 5


class Expectation(Protocol):
    """`initial` says that the rates apply to initial exposure, and not to central."""

    initial: ClassVar[bool]

    def rates(self, piece: Pieces, issue_ages: Integers | None) -> Floats:
        """Not finite where there is none. `issue_ages` are by spell, in a study by duration."""


@dataclass(frozen=True, eq=False)
class ExpectedDeaths:
    """A table's hazard times the completion factor. The arrays are ages, from 0, by years."""

    initial: ClassVar[bool] = False

    table: Table
    first_year: int
    share_known: Floats
    ultimate: Floats

    @classmethod
    def on(cls, table: Table, experience: Experience) -> "ExpectedDeaths":
        ages, years = (experience.column(name).to_numpy() for name in ("age", "year"))
        first = int(years.min())
        known = np.ones((ages.max() + _SPARE_AGES, years.max() - first + 1))
        known[ages, years - first] = experience.column("share_known").to_numpy()
        age, year = np.indices(known.shape)
        with np.errstate(invalid="ignore"):
            return cls(table, first, known, known * qx_to_hazard(table.rates(age, year + first)))

    def rates(self, piece: Pieces, issue_ages: Integers | None) -> Floats:
        cell = piece.age * self.ultimate.shape[1] + (piece.year - self.first_year)
        rates = self.ultimate.take(cell, mode="clip")
        if issue_ages is not None and self.table.select_period:
            at = np.flatnonzero(piece.duration <= self.table.select_period)
            issued = issue_ages.take(piece.row.take(at))
            qx = self.table.rates(piece.age[at], piece.year[at], issued, piece.duration[at])
            with np.errstate(invalid="ignore"):
                rates[at] = qx_to_hazard(qx) * self.share_known.take(cell[at], mode="clip")
        return rates


@dataclass(frozen=True, eq=False)
class ExpectedExits:
    """Rates by policy year, from the first, the last holding after. See `exit_timing`."""

    initial: ClassVar[bool] = True

    by_duration: Floats
    timing: Floats | None = None

    def rates(self, piece: Pieces, issue_ages: Integers | None) -> Floats:
        return self.by_duration.take(piece.duration - 1, mode="clip")

    def to_come(self, piece: Pieces, days_left: Days) -> Floats:
        """The chance that a contract in force leaves within the last days of its policy year."""
        # A common year skips one of the 366 days in its middle, so that both its ends are right.
        day = np.where(2 * days_left < LONG_YEAR, LONG_YEAR, piece.year_days) - days_left
        return self._to_come.take((piece.duration - 1) * (LONG_YEAR + 1) + day)

    @cached_property
    def _to_come(self) -> Floats:
        assert self.timing is not None
        rates = self.by_duration.take(np.arange(len(self.timing)), mode="clip")[:, None]
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(rates * (1 - self.timing) / (1 - rates * self.timing))


# For a segment that has neither a table nor rates.
NO_RATES = ExpectedExits(np.array([np.nan]))
