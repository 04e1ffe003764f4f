"""Rates by last birthday from rates by nearest birthday, and back."""

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import TableBasis, hazard_to_qx, qx_to_hazard

# In half years, where the year of age starts.
_STARTS = {"next": -1, "nearest": 0, "last": 1}


def converted(qx: Floats, source: TableBasis, target: TableBasis) -> Floats:
    """Rates whose first axis is age, moved by half years on the log hazard."""
    steps = _STARTS[target] - _STARTS[source]
    for _ in range(abs(steps)):
        qx = _half_way_to_next(qx) if steps > 0 else _half_way_to_next(qx[::-1])[::-1]
    return np.ascontiguousarray(qx)


def _half_way_to_next(qx: Floats) -> Floats:
    """Where the next row has no rate between 0 and 1, the slope is that from the row before.

    A rate of 0 or 1 stays, so a closed table closes at the same age.
    """
    usable = (qx > 0) & (qx < 1)
    log_hazard = np.log(qx_to_hazard(np.where(usable, qx, np.nan)))
    ahead = np.diff(log_hazard, axis=0, append=np.nan)
    behind = np.diff(log_hazard, axis=0, prepend=np.nan)
    slope = np.nan_to_num(np.where(np.isnan(ahead), behind, ahead))
    return np.where(usable, hazard_to_qx(np.exp(log_hazard + slope / 2)), qx)
