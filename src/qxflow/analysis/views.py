"""A cube summed by a few factors at a time, pooled so that each view may be shown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import polars as pl

from qxflow.analysis.cells import FactorCells
from qxflow.analysis.cube import AMOUNTS, BY_TIMING, COUNTS, Cube, Grouping, code, lives_column
from qxflow.analysis.factor import Factor
from qxflow.analysis.margins import Margins
from qxflow.analysis.pooling import Pooling, pool_values, withheld
from qxflow.core.arrays import Booleans, Floats
from qxflow.core.disclosure import RARE

_DEEPEST = 4
_LARGEST_VIEW = 200_000
# A vast cube gets fewer views.
_MOST_CELLS_READ = 50_000_000


@dataclass(frozen=True, eq=False)
class View:
    """Arrays with an axis for each of some factors. `measures` still hold the `withheld` cells."""

    measures: dict[str, Floats]
    withheld: Booleans

    @property
    def shown(self) -> Booleans:
        return (self.measures["days"] > 0) & ~self.withheld

    @property
    def pool(self) -> dict[str, float]:
        return {name: float(array[self.withheld].sum()) for name, array in self.measures.items()}


@dataclass(frozen=True, eq=False)
class Published:
    """The `cells` of a view that may be shown, each with its `place` in the flattened array.

    Of the others, it gives the places and the `pool`.
    """

    names: Grouping
    cells: pl.DataFrame
    withheld: list[int]
    pool: dict[str, float]


class Views:
    def __init__(self, cube: Cube, fewest_lives: int) -> None:
        self._cube, self._fewest = cube, fewest_lives
        self._measures = [name for name in (*COUNTS, *AMOUNTS, BY_TIMING) if name in cube.cells]
        self._groups = {frozenset(by): frame for by, frame in cube.groups.items()}
        self._margins = Margins(cube)
        self._views: dict[Grouping, View] = {}
        self.poolings = {name: self._pooling(name) for name in cube.factors}

    @cached_property
    def factors(self) -> dict[str, Factor]:
        return {name: pooling.factor for name, pooling in self.poolings.items()}

    @property
    def too_few_lives(self) -> bool:
        return not self._view(()).shown.any()

    def cells(self) -> FactorCells:
        """What the regression is fitted on."""
        expected = BY_TIMING if BY_TIMING in self._measures else "expected"
        rated = self._cube.cells.filter(pl.col(expected) > 0)
        codes = {n: p.places.take(rated[code(n)].to_numpy()) for n, p in self.poolings.items()}
        return FactorCells(
            self.factors, codes, rated["actual"].to_numpy(), rated[expected].to_numpy()
        )

    def frame(self, by: Grouping) -> pl.DataFrame:
        """A row for each `value` that may be shown, and one for all the others."""
        ordered = self._in_order(by)
        view, axes = self._view(ordered), [ordered.index(name) for name in by]
        shown = view.shown.transpose(axes)
        labels = [self.factors[name].labels for name in by]
        values = [
            "/".join(names[n] for names, n in zip(labels, cell, strict=True))
            for cell in np.argwhere(shown)
        ]
        columns = {name: array.transpose(axes)[shown] for name, array in view.measures.items()}
        if view.withheld.any():
            values.append(RARE)
            columns = {name: np.append(columns[name], total) for name, total in view.pool.items()}
        return pl.DataFrame({"value": values, **columns})

    def published(self, first: Sequence[Grouping], most_cells: int) -> Iterator[Published]:
        """These groupings, then the simplest others, for as long as there is room."""
        varying = [name for name, factor in self.factors.items() if len(factor) > 1]
        by_depth = (sorted(combinations(varying, n), key=self._size) for n in range(_DEEPEST + 1))
        wanted = [*map(self._in_order, first), *(by for depth in by_depth for by in depth)]
        for by in dict.fromkeys(wanted):
            if self._size(by) <= most_cells and self._affordable(by):
                most_cells -= self._size(by)
                view = self._view(by)
                cells = {name: array[view.shown] for name, array in view.measures.items()}
                frame = pl.DataFrame({"place": np.flatnonzero(view.shown), **cells})
                yield Published(by, frame, np.flatnonzero(view.withheld).tolist(), view.pool)

    def _affordable(self, by: Grouping) -> bool:
        small = math.prod(self._margins.shape(by)) <= _LARGEST_VIEW
        spare = self._margins.cells_read < _MOST_CELLS_READ
        return self._margins.at_hand(by) is not None or (small and spare)

    def _in_order(self, names: Sequence[str]) -> Grouping:
        return tuple(name for name in self._cube.factors if name in names)

    def _size(self, by: Grouping) -> int:
        return math.prod(len(self.factors[name]) for name in by)

    def _pooling(self, name: str) -> Pooling:
        sums = self._counted((name,))
        apart = None if name in self._cube.timed else sums["apart"]
        return pool_values(
            self._cube.factors[name], sums["days"], sums["lives"], apart, self._fewest
        )

    def _view(self, by: Grouping) -> View:
        if by not in self._views:
            sums = self._counted(by)
            for axis, name in enumerate(by):
                sums = self._pooled(sums, axis, name)
            lives, apart = sums.pop("lives"), sums.pop("apart")
            # The cells that add up to a withheld total would give it back.
            anyway = np.zeros(lives.shape, dtype=np.bool_)
            for axis in range(len(by)):
                anyway |= np.expand_dims(self._view(by[:axis] + by[axis + 1 :]).withheld, axis)
            timed = [name in self._cube.timed for name in by]
            # Each value of a single factor has enough lives by now, unless it is the only one.
            fewest = 0 if len(by) == 1 else self._fewest
            hidden = withheld(sums["days"], np.maximum(lives, apart), apart, timed, fewest, anyway)
            self._views[by] = View(sums, np.asarray(hidden))
        return self._views[by]

    def _counted(self, by: Grouping) -> dict[str, Floats]:
        """By the values as they were counted: the measures, `lives`, and the lives `apart`."""
        apart = lives_column(self._cube.timed, by)
        sums = self._margins.of(by, [*self._measures, apart])
        sums["lives"] = sums["apart"] = sums.pop(apart)
        if (exact := self._groups.get(frozenset(by))) is not None:
            sums |= self._margins.of_frame(exact, by, [*self._measures, "lives"])
        return sums

    def _pooled(self, sums: dict[str, Floats], axis: int, name: str) -> dict[str, Floats]:
        """A life may be in several values: only those `apart` add up, and not over time."""
        places, size = self.poolings[name].places, len(self.factors[name])
        if np.array_equal(places, np.arange(size)):
            return sums
        pooled = {}
        for measure, array in sums.items():
            repeats = measure == "lives" or (measure == "apart" and name in self._cube.timed)
            along = np.moveaxis(array, axis, 0)
            total = np.zeros((size, *along.shape[1:]))
            (np.maximum if repeats else np.add).at(total, places, along)
            pooled[measure] = np.moveaxis(total, 0, axis)
        return pooled
