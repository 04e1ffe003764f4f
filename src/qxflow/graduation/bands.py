"""Maps cells, which may be bands of ages or leave gaps, to the single ages that they span."""

import numpy as np
import polars as pl
from scipy.special import exprel

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.axes import OF_POLICY
from qxflow.core.cells import Cells
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.experience import Experience
from qxflow.core.table import Table

_AGEING = 1.1  # a year's rise of the hazard, which only shares a band's exposure among its ages
_PASSES, _TILT_PASSES = 20, 3
_STEEPEST = 0.5  # a year's change of the log exposure, deaths aside


class Bands:
    """`ages` run from the first cell's to the last's; `members` is ages by cells, 1 or 0.

    `weights` are each age's exposure over the mean of its band's. A published probability covers
    its ages alike, but counted lives thin out within a band, and rise or fall as its neighbours do.
    """

    def __init__(self, cells: Cells) -> None:
        ends = cells.ages + cells.widths
        self.ages: Integers = np.arange(cells.ages.min(), ends.max())
        inside = (self.ages[:, None] >= cells.ages) & (self.ages[:, None] < ends)
        self.members: Floats = inside.astype(np.float64)
        self.widest = int(cells.widths.max())
        self._one_to_one = self.widest == 1 and len(self.ages) == len(cells.ages)
        thinning = cells.sampled and self.widest > 1
        self.weights = _counted_weights(cells, self.ages, inside) if thinning else self.members

    @property
    def overlap(self) -> bool:
        return bool(self.members.sum(axis=1).max() > 1)

    def total(self, by_age: Floats) -> Floats:
        """Each cell's weighted sum over its ages, along the last axis."""
        return by_age if self._one_to_one else by_age @ self.weights

    def spread(self, by_cell: Floats) -> Floats:
        """Each cell's value at each of its ages, and zero in the gaps."""
        return by_cell if self._one_to_one else by_cell @ self.members.T


def _counted_weights(cells: Cells, ages: Integers, inside: Booleans) -> Floats:
    """From the hazards that give each band its crude rate, so that every model shares them."""
    steps = np.arange(cells.widths.max())
    within = steps < cells.widths[:, None]
    shape, shares = within * _AGEING**steps, within / cells.widths[:, None]
    # Bands that overlap are of different years, and only those of one width go together.
    groups = cells.widths if inside.sum(axis=1).max() > 1 else np.zeros_like(cells.widths)
    for _ in range(_PASSES):
        level = cells.deaths / cells.exposure / (shares * shape).sum(axis=1)
        shares = _shares(level[:, None] * shape, cells.ages, cells.widths, cells.exposure, groups)
    weights = np.zeros(inside.T.shape)
    weights[inside.T] = (shares * cells.widths[:, None])[within]
    return weights.T


def _shares(
    hazards: Floats, ages: Integers, widths: Integers, exposure: Floats, groups: Integers
) -> Floats:
    """Each band's exposure among its ages, as bands by steps, like `hazards`.

    Lives thin out by their deaths. What else changes their number from one band of a group to
    the next, such as entries, lapses and the sizes of generations, is log-quadratic within one.
    """
    steps = np.arange(hazards.shape[1])
    lived = (steps < widths[:, None]) * _years_lived(hazards)
    order = np.lexsort((ages, groups))
    band, following = order[:-1], order[1:]
    touch = (groups[band] == groups[following]) & ((ages + widths)[band] == ages[following])
    dying, tilted, (tilts, bends) = hazards[band].sum(axis=1), lived, np.empty((2, len(ages)))
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = lived @ steps / lived.sum(axis=1)
        apart = widths[band] - centres[band] + centres[following]
        offsets = (steps < widths[:, None]) * (steps - centres[:, None])
        # A tilt changes what a band's total says of its centre, which the next pass allows for.
        for _ in range(_TILT_PASSES):
            levels = np.log(exposure / tilted.sum(axis=1))
            slopes = (levels[following] - levels[band] + dying) / apart
            slopes = np.where(touch & np.isfinite(slopes), slopes, np.nan)
            tilts[order], bends[order] = _tilts(slopes)
            curves = (bends / widths / 2)[:, None] * offsets**2
            tilted = lived * np.exp(tilts[:, None] * offsets + curves)
        return tilted / tilted.sum(axis=1, keepdims=True)


def _tilts(between: Floats) -> tuple[Floats, Floats]:
    """Each band's slope and its change, from the slopes between bands, NaN across a gap.

    The slope is the mean of those on either side, if the bands around bend alike. At a step,
    such as an age of retirement, they do not, and the band beside it takes the gentler slope.
    """
    before, after = np.append(np.nan, between), np.append(between, np.nan)
    from_before = np.isnan(after) | (np.abs(before) < np.abs(after))
    gentler, bend = np.where(from_before, before, after), after - before
    around = 2 * np.sign(bend) * _beside(bend)
    most = np.where(np.isnan(around).all(axis=0), 2 * np.abs(gentler), np.fmin(*around))
    bend = np.sign(bend) * np.minimum(np.abs(bend), np.maximum(most, 0))
    # A band at an end bends as its one neighbour does.
    bend = np.where(np.isnan(bend), np.where(from_before, *_beside(bend)), bend)
    bend = np.clip(np.nan_to_num(bend), -_STEEPEST, _STEEPEST)
    tilts = np.nan_to_num(gentler) + np.where(from_before, 0.5, -0.5) * bend
    return np.clip(tilts, -_STEEPEST, _STEEPEST), bend


def _beside(values: Floats) -> Floats:
    """The value before each one, and the value after it."""
    padded = np.pad(values, 1, constant_values=np.nan)
    return np.stack([padded[:-2], padded[2:]])


def _years_lived(hazards: Floats) -> Floats:
    """At each age along the last axis, by one life at the first."""
    alive = np.cumprod(np.exp(-hazards[..., :-1]), axis=-1)
    return np.insert(alive, 0, 1.0, axis=-1) * exprel(-hazards)


def central_rates(table: Table, experience: Experience) -> Floats:
    """The table's yearly hazard over each cell's ages; not finite where it has none."""
    ages, widths = (experience.column(name).to_numpy() for name in ("age", "width"))
    years = experience.column("year").to_numpy()[:, None] if experience.has_years else None
    steps = np.arange(widths.max(initial=1))
    inside = steps < widths[:, None]
    by_policy = OF_POLICY if experience.has_durations else ()
    policy = (experience.column(axis).to_numpy()[:, None] for axis in by_policy)
    rates = table.rates(ages[:, None] + steps, years, *policy)
    hazards = np.where(inside, qx_to_hazard(rates), 0.0)
    shares = inside / widths[:, None]
    if experience.sampled and len(steps) > 1:
        others = [axis for axis in experience.axes if axis != "age"]
        group = pl.struct(others).rank("dense") if others else pl.repeat(0, pl.len())
        groups = experience.frame.select(group).to_series().to_numpy()
        # An open group holds older lives too, and says nothing of the band before it.
        exposure = np.where(experience.column("in_open_group"), 0, experience.column("exposure"))
        shares = _shares(hazards, ages, widths, exposure, groups)
    with np.errstate(invalid="ignore"):
        return np.where(shares == 0, 0.0, shares * hazards).sum(axis=1)


def crude_hazard(cells: Cells) -> Floats:
    """The observed hazard over each cell's whole width."""
    return cells.widths * cells.deaths / cells.exposure


def middle_ages(cells: Cells) -> Floats:
    return cells.ages + cells.widths / 2


def mean_ages(cells: Cells) -> Floats:
    """Each cell's whole ages, weighted by their exposure: where its rate belongs."""
    bands = Bands(cells)
    return bands.ages @ bands.weights / cells.widths
