"""What may be shown: no figure, nor the difference of two along a factor, is of a few lives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qxflow.analysis.factor import Factor, Value
from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.disclosure import RARE

# Parts of a life may not add up to quite the whole.
_SLACK = 1e-3
_YEARS = range(1850, 2150)


@dataclass(frozen=True, eq=False)
class Pooling:
    """A factor as it is shown, and the place there of each value as it was counted."""

    factor: Factor
    places: Integers
    pooled: int


def pool_values(
    factor: Factor, days: Floats, lives: Floats, apart: Floats | None, fewest: int
) -> Pooling:
    """A band with too few lives joins its smaller neighbour, and such texts are pooled.

    A pool that is still too small joins the smallest value. `apart` are the lives in a form that
    adds up over the values. A timed factor has none, since a life passes through several.
    """

    def too_few(group: Sequence[int]) -> bool:
        together = 0.0 if apart is None else apart[list(group)].sum()
        return max(lives[list(group)].max(), together) < fewest - _SLACK

    def size(group: Sequence[int]) -> float:
        return days[list(group)].sum()

    present = np.flatnonzero(days).tolist()
    # As the edge of a wider band, a number that few lives have would be published.
    loose = [
        p
        for p in present
        if p >= factor.bands or (_is_exact(factor.values[p]) and apart is not None and too_few([p]))
    ]
    bands = [[place] for place in present if place not in loose]
    while len(bands) > 1 and (small := [n for n, group in enumerate(bands) if too_few(group)]):
        at = min(small, key=lambda n: size(bands[n]))
        beside = min(
            (n for n in (at - 1, at + 1) if 0 <= n < len(bands)), key=lambda n: size(bands[n])
        )
        first = min(at, beside)
        bands[first : first + 2] = [bands[first] + bands[first + 1]]
    groups = bands + [[place] for place in loose]
    rare = [group for group in groups if too_few(group) or factor.joined(group).label == RARE]
    groups = [group for group in groups if group not in rare]
    values, pool = [factor.joined(group) for group in groups], [p for group in rare for p in group]
    if pool and groups and too_few(pool):
        host = min(range(len(groups)), key=lambda n: size(groups[n]))
        values[host] = values[host]._replace(label=f"{values[host].label} + {RARE}")
        groups[host] = groups[host] + pool
    elif pool:
        values, groups = [*values, Value(RARE)], [*groups, pool]
    places = np.zeros(len(factor), dtype=np.int64)
    for place, group in enumerate(groups):
        places[group] = place
    kept = {value.label for value in values}
    pooled = sum(factor.values[place].label not in kept for place in present)
    return Pooling(replace(factor, values=tuple(values)), places, pooled)


def _is_exact(value: Value) -> bool:
    """Whether it is one number, other than a year."""
    return value.low == value.high and value.low not in _YEARS


def withheld(
    days: Floats, lives: Floats, apart: Floats, timed: Sequence[bool], fewest: int, anyway: Booleans
) -> Booleans:
    """The cells of a crossing that are too small, and those that would give them away.

    A line of cells along one factor has its total shown elsewhere. So what is withheld in it must
    have enough lives, and until it has, the line's smallest other cell is withheld too.
    """
    present = days > 0
    hidden = present & (anyway | (lives < fewest - _SLACK))
    while True:
        before = hidden.sum()
        for axis, is_timed in enumerate(timed):
            held = (lives * hidden).max(axis, keepdims=True)
            if not is_timed:
                held = np.maximum(held, (apart * hidden).sum(axis, keepdims=True))
            telling = hidden.any(axis, keepdims=True) & (held < fewest - _SLACK)
            smallest = np.where(present & ~hidden, days, np.inf).argmin(axis, keepdims=True)
            along = np.arange(days.shape[axis]).reshape(
                [-1 if n == axis else 1 for n in range(days.ndim)]
            )
            hidden |= telling & present & (along == smallest)
        if hidden.sum() == before:
            return hidden
