"""Rates by last birthday from rates by nearest birthday, and back."""

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import AgeBasis, hazard_to_qx, qx_to_hazard


def converted(qx: Floats, source: AgeBasis, target: AgeBasis) -> Floats:
    """Rates whose first axis is age, moved by half a year on the log hazard.

    Where the next age has no rate between 0 and 1, the slope is that of the age before. A rate
    of 0 or 1 stays, so a closed table closes at the same age.
    """
    if source == target:
        return qx
    if target == "nearest":
        return converted(qx[::-1], target, source)[::-1]
    usable = (qx > 0) & (qx < 1)
    log_hazard = np.log(qx_to_hazard(np.where(usable, qx, np.nan)))
    ahead = np.diff(log_hazard, axis=0, append=np.nan)
    behind = np.diff(log_hazard, axis=0, prepend=np.nan)
    slope = np.nan_to_num(np.where(np.isnan(ahead), behind, ahead))
    return np.where(usable, hazard_to_qx(np.exp(log_hazard + slope / 2)), qx)
