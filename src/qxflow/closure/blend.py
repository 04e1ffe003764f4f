"""Smoothing the step where a closure meets the fit."""

import numpy as np

from qxflow.closure.lines import inside
from qxflow.core.arrays import Floats, Integers

AGES_EACH_SIDE = 5
_REACH = 2


def blended(ages: Integers, qx: Floats, last_before: int) -> Floats:
    """Each of the five ages on either side of a join takes the geometric mean of the five
    ages centred on it, which leaves alone rates that grow at a steady pace.

    The window narrows to stay clear of the table's last age and of age 0, which are unlike
    their neighbours. `qx` is [..., age].
    """
    low, high = max(1, int(ages[0])), int(ages[-1]) - 1
    result = qx.copy()
    for age in range(last_before - AGES_EACH_SIDE + 1, last_before + AGES_EACH_SIDE + 1):
        reach, index = min(_REACH, age - low, high - age), age - ages[0]
        if reach > 0:
            mean = np.exp(np.log(inside(qx[..., index - reach : index + reach + 1])).mean(axis=-1))
            # Beside undefined cells there is nothing to blend with.
            kept = np.isnan(mean) | (qx[..., index] == 1)
            result[..., index] = np.where(kept, qx[..., index], mean)
    return result
