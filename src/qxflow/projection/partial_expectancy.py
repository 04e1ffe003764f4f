"""Partial life expectancies, which need no closure and so can be read off the data."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qxflow.core.arrays import Floats

SPAN = 5


def partial_expectancy(hazard: Floats) -> Floats:
    """Whole years lived out of the next `SPAN`, at each year's rates.

    Hazards are [..., ages, years]; the result lacks the last `SPAN` - 1 ages.
    """
    windows = sliding_window_view(hazard, SPAN, axis=-2)
    return np.exp(-windows.cumsum(axis=-1)).sum(axis=-1)
