"""What there is to say of a factor in one sentence: which of its values stand out, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from qxflow.analysis.cells import FactorCells
from qxflow.analysis.drivers import Models
from qxflow.analysis.factor import Factor
from qxflow.analysis.multipliers import multipliers
from qxflow.analysis.regression import regress
from qxflow.core.arrays import Floats


@dataclass(frozen=True)
class Contrast:
    """Actual over expected at some values of a factor, over that of the rest."""

    factor: Factor
    places: Sequence[int]
    ratio: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Mix:
    """The share of a driver's contrast within the values of a follower that stand out."""

    follower: Factor
    places: Sequence[int]
    share: float
    share_elsewhere: float


def contrast(models: Models, name: str, given: Sequence[str], dispersion: float) -> Contrast:
    """The value or the run of bands that differs most from the rest, other drivers allowed for."""
    cells = models.cells.summed_to([name, *given])
    places = _standing_out(cells, name, models.fit(given).fitted(cells))
    inside = np.isin(cells.codes[name], places).astype(np.int64)
    split = replace(
        cells,
        factors=cells.factors | {name: Factor.of_texts(name, "01")},
        codes=cells.codes | {name: inside},
    )
    model = regress(split, [*given, name])
    rows = multipliers(split, model, [name], dispersion).select("multiplier", "lower", "upper")
    if model.bases[name] == 0:
        return Contrast(cells.factors[name], places, *rows.row(1))
    ratio, lower, upper = (None if x is None else 1 / x if x else np.inf for x in rows.row(0))
    assert ratio is not None
    return Contrast(cells.factors[name], places, ratio, upper, lower)


def mix(cells: FactorCells, follower: str, driver: Contrast) -> Mix:
    """Shares are of the expected exits."""
    cells = cells.summed_to([follower, driver.factor.name])
    level = cells.actual.sum() / cells.expected.sum()
    places = _standing_out(cells, follower, cells.expected * level)
    inside = np.isin(cells.codes[follower], places)
    driven = np.isin(cells.codes[driver.factor.name], driver.places)
    share, elsewhere = (np.average(driven[p], weights=cells.expected[p]) for p in (inside, ~inside))
    return Mix(cells.factors[follower], places, float(share), float(elsewhere))


def _standing_out(cells: FactorCells, name: str, fitted: Floats) -> range:
    """Of the two sides of the best split, the smaller, if it can be named."""
    actual, expected = cells.by_value(name, cells.actual), cells.by_value(name, fitted)
    exposed = cells.by_value(name, cells.expected)
    bands = cells.factors[name].bands
    runs = [range(first, last + 1) for last in range(bands) for first in {0, last}]
    runs += [range(first, bands) for first in range(1, bands)]
    runs += [range(place, place + 1) for place in range(bands, len(actual))]

    def merit(run: range) -> tuple[float, float]:
        exits, means = (
            np.array([m[run].sum(), np.delete(m, run).sum()]) for m in (actual, expected)
        )
        ratios = np.divide(exits, means, out=np.ones(2), where=means > 0)
        return round(float(xlogy(exits, ratios).sum()), 6), -exposed[run].sum()

    proper = (run for run in runs if exposed[run].any() and np.delete(exposed, run).any())
    return max(proper, key=merit)
