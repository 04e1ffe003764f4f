"""The ages at which a table is too heavy for annuities, or too light for death cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import CONFIDENCE, Z_95
from qxflow.core.spans import Spans, spans
from qxflow.graduation.actual_expected import ratio_interval
from qxflow.graduation.fit import GraduationFit

_BAND = 5
_PUBLISHED_MARGIN = 0.05  # stands in for an interval where the rates are not sampled


class Unsafe(NamedTuple):
    """Spans of ages with too many deaths for `annuities`, or too few for `death_cover`."""

    annuities: Spans = ()
    death_cover: Spans = ()


def unsafe_ages(first: Integers, last: Integers, ratios: Sequence[Floats]) -> Unsafe:
    """From bands of ages, and their actual over expected with its lower and upper bounds.

    The intervals are widened for the number of bands, or a true table would often miss in one.
    """
    ratio, lower, upper = ratios
    widening = ndtri(1 - (1 - CONFIDENCE) / 2 / max(np.isfinite(ratio).sum(), 1)) / Z_95
    lower, upper = (ratio + widening * (bound - ratio) for bound in (lower, upper))
    lower = np.where(np.isnan(lower), ratio - _PUBLISHED_MARGIN, lower)
    upper = np.where(np.isnan(upper), ratio + _PUBLISHED_MARGIN, upper)
    return Unsafe(spans(first, last, upper < 1), spans(first, last, lower > 1))


def prudence(fit: GraduationFit) -> Unsafe:
    """The five-age bands in which a fit's deaths lie outside the interval of the actual ones."""
    cells = fit.cells
    starts = np.flatnonzero(np.diff(cells.ages // _BAND, prepend=-1))
    actual, expected = (np.add.reduceat(v, starts) for v in (cells.deaths, fit.expected))
    ratio, lower, upper = ratio_interval(actual, expected)
    if not cells.sampled:
        lower = upper = np.full(len(ratio), np.nan)
    last = np.maximum.reduceat(cells.ages + cells.widths - 1, starts)
    return unsafe_ages(cells.ages[starts], last, (ratio, lower, upper))
