"""One segment's experience as arrays, the form in which models take it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import AgeBasis, hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.messages import Message

_NOTIONAL_EXPOSURE = 100_000.0


@dataclass(frozen=True)
class Cells:
    """Years pooled: one cell for each age, or band of ages, that has exposure.

    `deaths` are the reported ones, and both exposures are multiplied by the completion
    factor, so that a model needs no word of late claims. It only adds `level_variance`, the
    uncertainty of that factor, to the variance of each log hazard. Cells that are not `sampled`
    come from a published table: their counts are notional, and give no intervals or tests.

    Deaths and exposures are already divided by `dispersion`, which keeps the rates and gives the
    deaths the Poisson variance. Only a count that is shown to the reader is multiplied back.
    """

    ages: Integers
    widths: Integers
    deaths: Floats
    exposure: Floats
    initial_exposure: Floats
    level_variance: float = 0.0
    sampled: bool = True
    date: float | None = None
    dispersion: float = 1.0
    age_basis: AgeBasis = "nearest"


@dataclass(frozen=True)
class Surface:
    """Consecutive ages by consecutive years, read as `Cells` are; empty cells hold zeros."""

    ages: Integers
    years: Integers
    deaths: Floats
    exposure: Floats
    level_variance: float = 0.0
    sampled: bool = True
    dispersion: float = 1.0
    age_basis: AgeBasis = "nearest"


def cells_from_rates(ages: ArrayLike, qx: ArrayLike, widths: ArrayLike | None = None) -> Cells:
    """Notional cells whose crude probabilities are `qx`, each over its band of ages."""
    first = np.asarray(ages, dtype=np.int64)
    width = np.ones_like(first) if widths is None else np.asarray(widths, dtype=np.int64)
    rates = np.asarray(qx, dtype=np.float64)
    impossible = ~((rates >= 0) & (rates < 1))
    if impossible.any():
        raise InputError(
            Message(
                "The probability at age {age} is {rate:g}.",
                age=first[impossible][0],
                rate=rates[impossible][0],
            ),
            Message("Only probabilities from 0 to under 1 can be fitted: leave that age out."),
        )
    hazard = qx_to_hazard(rates)
    exposure = np.full(len(first), _NOTIONAL_EXPOSURE)
    deaths = exposure * hazard / width
    initial = np.divide(deaths, hazard_to_qx(hazard / width), out=exposure.copy(), where=deaths > 0)
    return Cells(first, width, deaths, exposure, initial, sampled=False)
