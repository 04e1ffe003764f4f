"""From an abridged table to single ages."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from qxflow.core.cells import cells_from_rates
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError, suggestion
from qxflow.core.fit import Fit
from qxflow.core.registry import Registry
from qxflow.life_tables.survivors import Survivors

# The laws of mortality, which the caller brings from the graduations.
Laws = Registry[Fit]


def monotone(table: Survivors) -> Survivors:
    """A cubic spline through ln lx, its slopes limited as Hyman does so that survivors fall."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    cumulative = np.append(0.0, table.hazards.cumsum())
    means = table.hazards / table.widths
    # The first year of life is so unlike the next that it would bend the whole curve.
    start = int(table.ages[0] == 0 and table.widths[0] == 1)
    slopes = CubicSpline(table.ages[start:], cumulative[start:])(table.ages, 1)
    lesser = np.minimum(np.append(means[0], means), np.append(means, means[-1]))
    curve = CubicHermiteSpline(table.ages, cumulative, np.clip(slopes, lesser / 3, 3 * lesser))
    ages = np.arange(table.ages[0], table.ages[-1] + 1)
    return Survivors.from_hazards(ages, np.maximum(np.diff(curve(ages)), 0), table.lx[0])


def polynomial(table: Survivors, *, degree: Annotated[int, Field(ge=1, le=10)] = 2) -> Survivors:
    """The least-squares polynomial in age through the survivors."""
    if len(table.ages) <= degree:
        raise InputError(
            f"A polynomial of degree {degree} needs more than {len(table.ages)} ages.",
            "Lower its `degree`.",
        )
    ages = np.arange(table.ages[0], table.ages[-1] + 1)
    lx = np.polynomial.Polynomial.fit(table.ages, table.lx, degree)(ages)
    if (wrong := (np.diff(lx) >= 0) | (lx[1:] <= 0)).any():
        raise InputError(
            f"The polynomial gives no probability of death at age {ages[:-1][wrong][0]}.",
            'Change its `degree`, narrow `ages`, or use expansion = "monotone".',
        )
    return Survivors(ages, lx)


def none(table: Survivors) -> Survivors:
    """Leave the bands, for a graduation to fit."""
    return table


EXPANSIONS: Registry[Survivors] = Registry(
    "expansion", {"monotone": monotone, "polynomial": polynomial, "none": none}
)


def checked_options(method: str, options: dict[str, Any], laws: Laws) -> dict[str, Any]:
    if method in EXPANSIONS:
        return EXPANSIONS.checked(method, options)
    if method not in laws:
        raise InputError(
            f"'{method}' is not a method of expansion.", suggestion(method, (*EXPANSIONS, *laws))
        )
    if "criterion" not in options:
        # Without exposure, each band's relative error counts the same.
        options = {"criterion": "least_squares", "weights": "relative", **options}
    return laws.checked(method, options)


def expanded(table: Survivors, method: str, options: dict[str, Any], laws: Laws) -> Survivors:
    """A table that is by single ages already is left as it is."""
    if not table.abridged:
        return table
    options = checked_options(method, options, laws)
    if method in EXPANSIONS:
        return EXPANSIONS[method](table, **options)
    cells = cells_from_rates(table.ages[:-1], hazard_to_qx(table.hazards), table.widths)
    hazards = qx_to_hazard(laws[method](cells, **options).table().qx)
    return Survivors.from_hazards(
        np.arange(table.ages[0], table.ages[-1] + 1), hazards, table.lx[0]
    )
