"""A base table and an improvement scale, as a generational table."""

from numbers import Real
from pathlib import Path

import numpy as np

from qxflow.core.arguments import whole
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.references.improvement import Scale, flat_scale, read_scale
from qxflow.references.long_or_wide import Selection

# A yearly rate, or a scale by its SOA number or its file.
ScaleSource = float | str | Path

_YEARS_BEFORE = 50
# A life born in any year that a study may value dies within the table.
_LAST_YEAR = 2200
# A larger number is a scale's, and no rate even in per cent.
_LARGEST_RATE_WRITTEN = 100
_BASE_YEARS = (1900, 2100)


def generational(
    base: Table, base_year: int | None, improvement: ScaleSource | None, segment: Selection = None
) -> Table:
    """q(x, y) = q(x, y - 1) (1 - scale(x, y)), from the base year on and back from it.

    Select rates improve as the ultimate rates of their attained age do. A rate of 1 stays.
    """
    if base_year is None and improvement is None:
        return base
    if base_year is None or improvement is None:
        raise InputError(
            "`base_year` and `improvement` go together.",
            "Give the year that the table describes, and the scale that carries it on.",
        )
    if base.generational:
        raise InputError(f"{base.name} is generational already.", "Remove `improvement`.")
    base_year = whole(base_year, "base_year")
    if not _BASE_YEARS[0] <= base_year <= _BASE_YEARS[1]:
        raise InputError(f"`base_year` cannot be {base_year}.", "Give a year such as 2012.")
    scale = _scale(improvement, segment)
    years = np.arange(base_year - _YEARS_BEFORE, _LAST_YEAR + 1)
    factors = np.column_stack([scale.factor(base.ages, base_year + 0.5, y + 0.5) for y in years])
    qx = base.qx[:, np.newaxis]
    return base.replace(
        qx=np.where(qx == 1, 1.0, np.minimum(1.0, qx * factors)),
        years=years,
        lower=None,
        upper=None,
        name=f"{base.name} + {scale.name}",
        date=None,
    )


def _scale(improvement: ScaleSource, segment: Selection) -> Scale:
    if isinstance(improvement, Real) and float(improvement) <= _LARGEST_RATE_WRITTEN:
        return flat_scale(float(improvement))
    source = improvement if isinstance(improvement, Path) else str(improvement)
    return read_scale(source, segment=segment)
