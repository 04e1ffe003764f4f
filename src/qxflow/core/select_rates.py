"""The select part of a table: rates that depend on the time since a policy was issued."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard


class SelectPart(Protocol):
    @property
    def period(self) -> int:
        """The policy years after which the ultimate rates apply."""

    def rates(
        self, ultimate: Floats, issue_age: Integers, duration: Integers, years: Integers | None
    ) -> Floats:
        """qx in policy years 1 to `period`, given the ultimate qx of the same lives."""


@dataclass(frozen=True, eq=False)
class SelectFactors:
    """One factor on the ultimate hazard for each policy year, from the first."""

    factors: Floats

    @property
    def period(self) -> int:
        return len(self.factors)

    def rates(
        self, ultimate: Floats, issue_age: Integers, duration: Integers, years: Integers | None
    ) -> Floats:
        return hazard_to_qx(qx_to_hazard(ultimate) * np.take(self.factors, duration - 1))
