"""Conventions that every stage shares."""

from typing import Literal

import numpy as np

from qxflow.core.arrays import Floats

# Where the year of age x starts. By "nearest" birthday it is exact age x on average, as it is in
# national tables and in cells made from birth dates. By "last" birthday it is x + 1/2.
AgeBasis = Literal["nearest", "last"]
# A published table may also be by "next" birthday, from x - 1/2.
TableBasis = Literal["nearest", "last", "next"]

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
