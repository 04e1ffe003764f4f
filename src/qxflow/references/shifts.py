"""The age shifts that French regulation applies to TH and TF 00-02 for benefits on survival."""

import numpy as np

from qxflow.core.table import Table

# The shift that holds from each age until the next one listed (order of 20 December 2005).
AGE_SHIFTS = {
    "TH 00-02": {16: -13, 39: -7, 63: -6, 65: -4, 75: -3},
    "TF 00-02": {16: -11, 33: -8, 35: -6, 51: -5, 61: -4, 68: -3, 78: -2, 91: -1, 94: 0},
}


def shifted(table: Table, shifts: dict[int, int], name: str) -> Table:
    """The table whose rate at each age x is the original's at x plus the shift of x."""
    by_band = np.array([0, *shifts.values()])
    ages = np.arange(table.first_age, table.last_age - by_band[-1] + 1)
    band = np.searchsorted(list(shifts), ages, side="right")
    return Table(ages, table.rates(ages + by_band[band]), name=name)
