"""Sums of a cube's cells by a few factors, as arrays with an axis for each."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from qxflow.analysis.cube import Cube, Grouping, code
from qxflow.core.arrays import Floats

_LARGEST_TABLE = 50_000


class Margins:
    """A pass over the cells makes a table of as many factors as fit, which serves many margins."""

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._tables: dict[Grouping, dict[str, Floats]] = {}

    @property
    def cells_read(self) -> int:
        return len(self._tables) * len(self._cube.cells)

    def at_hand(self, by: Grouping) -> Grouping | None:
        """A table that has these factors."""
        return next((names for names in self._tables if set(by) <= set(names)), None)

    def of(self, by: Grouping, measures: Sequence[str]) -> dict[str, Floats]:
        """`by` is in the order of the cube's factors."""
        if (names := self.at_hand(by)) is None:
            names, cells = self._widened(by), self._cube.cells
            self._tables[names] = self.of_frame(cells, names, cells.drop("^code:.*$").columns)
        others = tuple(axis for axis, name in enumerate(names) if name not in by)
        return {name: np.asarray(self._tables[names][name].sum(others)) for name in measures}

    def of_frame(
        self, frame: pl.DataFrame, by: Grouping, measures: Sequence[str]
    ) -> dict[str, Floats]:
        key, shape = np.zeros(len(frame), dtype=np.int64), self.shape(by)
        for name, size in zip(by, shape, strict=True):
            key *= size
            key += frame[code(name)].to_numpy()
        sums = {
            name: np.bincount(key, frame[name].to_numpy(), math.prod(shape)) for name in measures
        }
        return {name: total.astype(np.float64).reshape(shape) for name, total in sums.items()}

    def shape(self, by: Sequence[str]) -> tuple[int, ...]:
        return tuple(len(self._cube.factors[name]) for name in by)

    def _widened(self, by: Grouping) -> Grouping:
        """With other factors, first those that have been in a table with these least often."""
        met = Counter(name for names in self._tables if set(by) & set(names) for name in names)
        chosen = list(by)
        for name in sorted(self._cube.factors, key=met.__getitem__):
            if name not in chosen and math.prod(self.shape([*chosen, name])) <= _LARGEST_TABLE:
                chosen.append(name)
        return tuple(name for name in self._cube.factors if name in chosen)
