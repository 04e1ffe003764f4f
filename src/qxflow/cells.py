"""One segment's experience as arrays, the form in which models take it."""

from dataclasses import dataclass

from qxflow.arrays import Floats, Integers


@dataclass(frozen=True)
class Cells:
    """Years pooled: one cell for each age, or band of ages, that has exposure.

    `deaths` are the reported ones, and both exposures are multiplied by the share of deaths
    known, so that a model needs no word of late claims. It only adds `level_variance`, the
    uncertainty of that share, to the variance of each log hazard. Cells that are not `sampled`
    come from a published table: their counts are notional, and give no intervals or tests.
    """

    ages: Integers
    widths: Integers
    deaths: Floats
    exposure: Floats
    initial_exposure: Floats
    level_variance: float = 0.0
    sampled: bool = True
    date: float | None = None


@dataclass(frozen=True)
class Surface:
    """Consecutive ages by consecutive years, read as `Cells` are; empty cells hold zeros."""

    ages: Integers
    years: Integers
    deaths: Floats
    exposure: Floats
    level_variance: float = 0.0
    sampled: bool = True
