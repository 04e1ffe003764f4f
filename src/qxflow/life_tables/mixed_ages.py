"""A series whose years are not all published at the same ages, such as complete and abridged."""

from dataclasses import replace

import numpy as np

from qxflow.core.implied_bands import band_widths
from qxflow.life_tables.expansion import monotone
from qxflow.life_tables.published import Published
from qxflow.life_tables.survivors import from_lx, from_qx


def abridged_years(table: Published) -> dict[int, Published]:
    """By row, the abridged tables at their own ages; none if the years share their bands.

    One step longer than the others' is a missing row. Two, or a table's only one, are its bands.
    """
    shared, abridged, differ = band_widths(table.ages), {}, False
    for row, values in enumerate(table.values):
        given = ~np.isnan(values)
        widths = band_widths(table.ages[given])[:-1]
        if not (widths > 1).any():
            continue
        years = None if table.years is None else table.years[row : row + 1]
        abridged[row] = Published(table.quantity, table.ages[given], years, values[None, given])
        others = shared[given][:-1]
        wider = widths > others
        if table.quantity == "lx":
            # Survivors mean the same in any band, but a trend cannot place them age by age.
            wider &= others == 1
        differ |= wider.sum() >= min(2, len(widths))
    return abridged if differ else {}


def on_single_ages(table: Published, abridged: dict[int, Published]) -> Published:
    """The series with these years expanded, so that a trend in time compares like with like."""
    singles = {}
    for row, own in abridged.items():
        if own.quantity == "lx":
            bands = from_lx(own.ages, own.values[0])
        else:
            bands, _ = from_qx(own.ages, band_widths(own.ages), own.values[0])
        if len(bands.ages) > 1:
            single = monotone(bands)
            values = single.lx if own.quantity == "lx" else -np.expm1(-single.hazards)
            singles[row] = single.ages[: len(values)], values
    first = table.ages[0]
    last = max([table.ages[-1], *(ages[-1] for ages, _ in singles.values())])
    grid = np.full((len(table.values), last - first + 1), np.nan)
    grid[:, table.ages - first] = table.values
    grid[list(abridged)] = np.nan
    for row, (ages, values) in singles.items():
        grid[row, ages - first] = values
    return replace(table, ages=np.arange(first, last + 1), values=grid)
