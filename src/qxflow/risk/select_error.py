"""What the error of fitted select factors does to a reserve.

The deaths settle the overall level of mortality, whose error is drawn apart. So where a factor is
too high, the ultimate rates are too low, by its policy year's share of the deaths. The reserve is
taken to be linear in the logarithms of the factors.
"""

from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.graduation.select_factors import FittedSelection
from qxflow.risk.holdings import Reduced

_STEP = 1e-4


@dataclass(frozen=True)
class SelectError:
    """`slopes` are segments by parts of `Reduced`, by policy years."""

    slopes: Floats
    covariance: Floats

    @classmethod
    def of(
        cls, reduced: Reduced, source: Segment, table: Table, fitted: FittedSelection
    ) -> "SelectError":
        def reserves(steps: Floats) -> Floats:
            qx = hazard_to_qx(qx_to_hazard(table.qx) * np.exp(-fitted.shares @ steps))
            moved = table.with_rates(qx).with_select_factors(fitted.factors * np.exp(steps))
            return reduced.depending_on(source, moved)

        central = reserves(np.zeros(len(fitted.factors)))
        changes = [reserves(steps) - central for steps in _STEP * np.eye(len(fitted.factors))]
        return cls(np.stack(changes, axis=-1) / _STEP, fitted.covariance)

    def changes(self, generator: np.random.Generator, draws: int, size: float) -> Floats:
        """For an experience `size` times as large."""
        centre = np.zeros(len(self.covariance))
        errors = generator.multivariate_normal(
            centre, self.covariance / size, draws, method="cholesky"
        )
        return self.slopes @ errors.T
