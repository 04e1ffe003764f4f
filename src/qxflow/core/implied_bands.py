"""Bands of ages that are given by their first ages alone, such as 18, 20, 25, 30.

Read as single ages, they would put every death years too young.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.open_group import YOUNGEST_OPEN, outsized

ADD_WIDTH = "Add a column `width`: the number of ages in each band, or 1 for single ages."
_FEWEST_BANDS = 3
# Years of exposure. A small portfolio skips ages, but not on both sides of so many lives.
_CROWD = 20
# An open group's rate lies above the trend of the bands before it, by more than chance, and by
# more than the log hazard's own bend explains.
_OPEN_EXCESS, _CHANCE_Z = 1.15, 2


@dataclass(frozen=True)
class Bands:
    """The width of each band, by its first age. The last one's holds only if it is closed."""

    widths: dict[int, int]
    ends_open: bool

    def given_to(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The cells with the `width` and `width_if_closed` that `with_open_groups` takes."""
        age, written = pl.col("age").cast(pl.Int64), pl.col("width")
        width = age.replace_strict(self.widths, return_dtype=pl.Float64)
        inferred_open = (age == max(self.widths)) & written.is_null() & self.ends_open
        return cells.with_columns(
            width=pl.when(inferred_open).then(np.inf).otherwise(written.fill_null(width)),
            width_if_closed=pl.when(written.is_null()).then(width),
        )

    @property
    def finding(self) -> Finding:
        message = Message("The ages go by fives, so each is read as the first of a band.")
        *closed, (last, width) = self.widths.items()
        if {n for _, n in closed} != {5}:
            bands = closed if self.ends_open else self.widths.items()
            message = Message(
                "The ages go by steps, so they are read as the bands {bands}.",
                bands=[f"{age}-{age + n - 1}" for age, n in bands if n > 1],
            )
        if self.ends_open:
            message = Message(
                "{bands} The last is read as the open group {age}+.", bands=message, age=last
            )
        elif width > 1:
            message = Message(
                "{bands} The last is read as ending at {end}: if it holds all the older ages, "
                "write it {age}+.",
                bands=message,
                end=last + width - 1,
                age=last,
            )
        return Finding("ages_read_as_bands", message)


def implied_bands(cells: pl.DataFrame, segments: Sequence[str]) -> Bands | None:
    """Each band runs to the next age, and the last is as wide as the one before, unless open.

    A row that is written open, such as "85+", has an infinite `width`.
    """
    _refuse_wider_tables(cells, [*segments, *(["year"] if "year" in cells.columns else [])])
    totals = cells.group_by("age").agg(pl.sum("exposure", "deaths")).sort("age")
    ages, exposure = totals["age"].to_numpy(), totals["exposure"].to_numpy()
    if not (_go_by_fives(ages) or _crowds_stand_apart(ages, exposure)):
        return None
    steps = np.diff(ages)
    beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    if len(wide := np.flatnonzero(steps >= 2 * beside)):
        raise InputError(
            f"The ages look like bands, but go from {ages[wide[0]]} to {ages[wide[0] + 1]}: that "
            "band may be wider than the others, or one may be missing.",
            ADD_WIDTH,
        )
    widths = np.append(steps, steps[-1])
    deaths = totals["deaths"].to_numpy()
    ends_open = (
        bool(cells.filter(age=ages[-1])["width"].is_infinite().any())
        or _dies_as_older(ages, widths, deaths, exposure)
        or _holds_too_many(ages[-1], deaths, exposure)
    )
    return Bands(dict(zip(ages.tolist(), widths.tolist(), strict=True)), ends_open)


def band_widths(ages: Integers) -> Integers:
    """The years over which each published probability runs: up to the next age, as a rule.

    Bands never narrow with age, so a step longer than a later one hides a missing row, as does
    any long step in a table that is nearly all by single ages.
    """
    steps = np.diff(ages)
    if not len(steps) or (steps == 1).mean() > 0.8:
        return np.ones_like(ages)
    return np.minimum.accumulate(np.append(steps, steps[-1])[::-1])[::-1]


def _dies_as_older(ages: Integers, widths: Integers, deaths: Floats, exposure: Floats) -> bool:
    """Whether the last band's rate is too high for a band of that width."""
    middles, deaths, exposure = (ages + widths / 2)[-3:], deaths[-3:], exposure[-3:]
    if ages[-1] < YOUNGEST_OPEN or widths[-1] == 1 or not (deaths * exposure > 0).all():
        return False
    # The last log rate less the line through the two before it.
    reach = (middles[2] - middles[1]) / (middles[1] - middles[0])
    contrast = np.array([reach, -1 - reach, 1])
    excess, error = contrast @ np.log(deaths / exposure), np.sqrt(contrast**2 @ (1 / deaths))
    return bool(excess > max(np.log(_OPEN_EXCESS), _CHANCE_Z * error))


def _holds_too_many(age: int, deaths: Floats, exposure: Floats) -> bool:
    """Whether the last band is far larger than the one before, which is as wide."""
    sizes = map(pl.lit, (deaths[-1], exposure[-1], deaths[-2], exposure[-2]))
    return age >= YOUNGEST_OPEN and bool(pl.select(outsized(*sizes)).item())


def _refuse_wider_tables(cells: pl.DataFrame, table: list[str]) -> None:
    """A year or a segment whose crowds step over the others' ages has bands of its own."""
    if not table:
        return
    age, exposure = pl.col("age"), pl.col("exposure")
    step = age.diff()
    crowds = (exposure >= _CROWD) & (exposure.shift() >= _CROWD)
    wider = ((step % 5 == 0) & (pl.col("age_rank").diff() > 1) & crowds).sum()
    found = (
        cells.group_by(*table, "age")
        .agg(exposure.sum())
        .with_columns(age_rank=age.rank("dense"))
        .sort("age")
        .group_by(table)
        .agg(has_bands=(wider >= _FEWEST_BANDS - 1) & (wider > step.count() / 2))
        .filter("has_bands")
        .sort(table)
    )
    if found.height:
        names = [f"{name} {found[name][0]}" for name in table if found[name][0] is not None]
        raise InputError(
            f"The ages of {', '.join(names)} look like bands, wider than those of the other rows.",
            ADD_WIDTH,
        )


def _go_by_fives(ages: Integers) -> bool:
    """As in an abridged table, where age 1 splits the first band."""
    ages = ages[ages != 1]
    return len(ages) >= _FEWEST_BANDS and bool(ages[0] % 5 == 0 and (np.diff(ages) == 5).all())


def _crowds_stand_apart(ages: Integers, exposure: Floats) -> bool:
    alone = ~np.isin(ages - 1, ages) & ~np.isin(ages + 1, ages)
    return bool((alone & (exposure >= _CROWD)).sum() >= _FEWEST_BANDS)
