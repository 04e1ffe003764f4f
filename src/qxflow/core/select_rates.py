"""The select part of a table: rates that depend on the time since a policy was issued.

Either kind is relative to the ultimate rates, and so follows them when they are scaled, improved
or shocked. A table made from another takes its select part as it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qxflow.core.age_basis import converted
from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import TableBasis, hazard_to_qx, qx_to_hazard

# The ultimate qx at some ages, in the calendar years of the lives in question.
Ultimate = Callable[[Integers], Floats]


@dataclass(frozen=True, eq=False)
class SelectFactors:
    """One factor on the ultimate hazard for each policy year, from the first."""

    factors: Floats

    @property
    def period(self) -> int:
        return len(self.factors)

    def rates(
        self, ultimate: Ultimate, ages: Integers, issue_age: Integers, duration: Integers
    ) -> Floats:
        return hazard_to_qx(qx_to_hazard(ultimate(ages)) * np.take(self.factors, duration - 1))


@dataclass(frozen=True, eq=False)
class SelectGrid:
    """`qx` by `issue_ages` and policy year, as published beside `ultimate` at `ultimate_ages`.

    A select rate moves in proportion to the ultimate rate of its attained age, or of the nearest
    age that has one. Where the grid is blank or has no row, the ultimate rates apply.
    """

    issue_ages: Integers
    qx: Floats
    issue_age_basis: TableBasis
    ultimate_ages: Integers
    ultimate: Floats

    @property
    def period(self) -> int:
        return int(self.qx.shape[1])

    def rates(
        self, ultimate: Ultimate, ages: Integers, issue_age: Integers, duration: Integers
    ) -> Floats:
        published = self.published(issue_age, duration)
        moved = np.minimum(1.0, published * self._movement(ultimate, issue_age + duration - 1))
        return np.where(np.isnan(published), ultimate(ages), np.where(published == 1, 1.0, moved))

    def published(self, issue_age: Integers, duration: Integers) -> Floats:
        """The grid's own rates, or NaN."""
        row = issue_age - self.issue_ages[0]
        rates = self.qx.take(row * self.period + duration - 1, mode="clip")
        return np.where((row >= 0) & (row < len(self.issue_ages)), rates, np.nan)

    def on_basis(self, source: TableBasis, target: TableBasis, issue_age_basis: TableBasis) -> Self:
        """For issue ages on that basis, beside ultimate rates converted from source to target."""
        return replace(
            self,
            qx=converted(self.qx, self.issue_age_basis, issue_age_basis),
            issue_age_basis=issue_age_basis,
            ultimate=converted(self.ultimate, source, target),
        )

    def _movement(self, ultimate: Ultimate, attained: Integers) -> Floats | float:
        """The ultimate rates as they now are, over those that were published."""
        usable = np.flatnonzero((self.ultimate > 0) & (self.ultimate < 1))
        if not len(usable):
            return 1.0
        places = np.arange(len(self.ultimate))
        nearest = usable.take(np.searchsorted(usable, places), mode="clip")
        place = nearest.take(attained - self.ultimate_ages[0], mode="clip")
        return np.asarray(ultimate(self.ultimate_ages[place]) / self.ultimate[place])


SelectPart = SelectFactors | SelectGrid
