"""Conventions that every stage shares."""

import numpy as np

from qxflow.core.arrays import Floats

DAYS_A_YEAR = 365.25
CONFIDENCE = 0.95
Z_95 = 1.959963984540054
UNKNOWN_SEGMENT = "unknown"
# Rates that stop improving past this age move no reserve worth a warning.
MATERIAL_AGE = 100


def hazard_to_qx(hazard: Floats) -> Floats:
    """The probability of dying within a year over which the hazard holds."""
    return -np.expm1(-hazard)


def qx_to_hazard(qx: Floats) -> Floats:
    """The constant hazard that gives this yearly probability; infinite when it is 1."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-qx)
