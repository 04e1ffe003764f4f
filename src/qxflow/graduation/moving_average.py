"""A symmetric moving average of the crude probabilities."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.messages import Message
from qxflow.graduation.bands import Bands, crude_hazard
from qxflow.graduation.fit import (
    GraduationFit,
    LinearRefitter,
    declined,
    graduated,
    impossible_rate,
    too_thin,
)

NAME = "moving_average"


def _as_weights(window: int | tuple[float, ...]) -> tuple[float, ...]:
    weights = (1.0,) * window if isinstance(window, int) else window
    if len(weights) % 2 == 0 or weights != weights[::-1] or not sum(weights) > 0:
        raise ValueError("give an odd number of ages, or as many symmetric weights")
    return weights


Window = Annotated[Annotated[int, Field(le=99)] | tuple[float, ...], AfterValidator(_as_weights)]


def moving_average(cells: Cells, *, window: Window = 7) -> GraduationFit:
    """`window` is a number of ages of equal weight, or the weights themselves."""
    weights = np.array(_as_weights(window), dtype=np.float64)
    weights /= weights.sum()
    bands = Bands(cells)
    if bands.widest > 1:
        return declined(NAME, cells, Message("it needs single ages, not bands"))
    if (reason := too_thin(cells, len(weights))) is not None:
        return declined(NAME, cells, reason)
    with np.errstate(all="ignore"):
        smoother = _smoother(cells, bands, weights)
        hazard = qx_to_hazard(smoother @ hazard_to_qx(crude_hazard(cells)))
    if (hazard == 0).any():
        age = int(bands.ages[hazard == 0][0])
        return declined(NAME, cells, Message("there is no death near age {age}", age=age))
    if (reason := impossible_rate(bands.ages, hazard)) is not None:
        return declined(NAME, cells, reason)
    refitter = LinearRefitter(hazard, smoother * np.exp(hazard[:, None] - bands.total(hazard)))
    reach = len(weights) // 2
    return graduated(
        NAME,
        cells,
        hazard,
        refitter.covariance(cells),
        edf=float((smoother * bands.members).sum()),
        parameters={f"w{lag}": float(weight) for lag, weight in enumerate(weights[reach:])},
        formula=f"q(x) = Σ w|k| q_crude(x + k), -{reach} ≤ k ≤ {reach}",
        forces_total=False,
        refitter=refitter,
    )


def _smoother(cells: Cells, bands: Bands, weights: Floats) -> Floats:
    """Ages by cells. Where the window overhangs the data, the rest stands in along the trend.

    Zeros for the missing ages would pull both ends down, and merely dropping them would flatten
    the curve.
    """
    reach = len(weights) // 2
    lags = cells.ages - bands.ages[:, None]
    present = np.where(np.abs(lags) <= reach, weights.take(lags + reach, mode="clip"), 0.0)
    young, old = (
        _slope(cells, part) for part in (slice(2 * len(weights)), slice(-2 * len(weights), None))
    )
    slope = np.where(bands.ages < bands.ages.mean(), young, old)[:, None]
    whole = np.exp(slope * np.arange(-reach, reach + 1)) @ weights
    return present * (whole / (present * np.exp(slope * lags)).sum(axis=1))[:, None]


def _slope(cells: Cells, part: slice) -> float:
    """The slope of log q between the two halves of some cells."""
    halves = np.array_split(np.arange(len(cells.ages))[part], 2)
    if not len(halves[1]):
        return 0.0
    rates = [hazard_to_qx((cells.deaths[h].sum() + 0.5) / cells.exposure[h].sum()) for h in halves]
    ages = [np.average(cells.ages[half], weights=cells.exposure[half]) for half in halves]
    return float(np.log(rates[1] / rates[0]) / (ages[1] - ages[0]))
