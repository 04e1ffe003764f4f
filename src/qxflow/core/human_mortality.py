"""The lightest and the heaviest mortality that nations have shown, at each age.

Derived from the Human Mortality Database (CC BY 4.0): 350 curves, each the mean of a decade from
the 1950s to the 2010s, for one sex in one of 30 populations.
"""

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats

# The least and the greatest log hazard of any curve, between which the others are interpolated.
AGES = (0, 1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 109)
LIGHTEST = (
    -6.28,
    -8.6,
    -9.99,
    -10.2,
    -8.9,
    -8.39,
    -7.56,
    -6.55,
    -5.75,
    -4.85,
    -3.63,
    -2.34,
    -1.26,
    -0.79,
)
HEAVIEST = (
    -2.28,
    -3.65,
    -6.11,
    -6.87,
    -5.73,
    -4.94,
    -4.42,
    -3.78,
    -3.2,
    -2.68,
    -1.87,
    -1.04,
    -0.43,
    -0.13,
)
# The yearly rise of the log hazard, from the sixties to the eighties.
SLOPES = (0.065, 0.132)


def lightest(ages: ArrayLike) -> Floats:
    return np.exp(np.interp(np.asarray(ages, dtype=np.float64), AGES, LIGHTEST))


def heaviest(ages: ArrayLike) -> Floats:
    return np.exp(np.interp(np.asarray(ages, dtype=np.float64), AGES, HEAVIEST))
