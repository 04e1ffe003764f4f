"""Actual and expected exits in cells, each of which has one value of every factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxflow.analysis.factor import Factor
from qxflow.core.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class FactorCells:
    """`codes` gives, by factor, the place of each cell's value. Every `expected` is positive."""

    factors: dict[str, Factor]
    codes: dict[str, Integers]
    actual: Floats
    expected: Floats

    def by_value(self, name: str, measure: Floats) -> Floats:
        return np.bincount(self.codes[name], measure, len(self.factors[name])).astype(np.float64)

    def crossed(self, names: Sequence[str]) -> Integers:
        """Each cell's place among all the combinations of these factors' values."""
        key = np.zeros(len(self.actual), dtype=np.int64)
        for name in names:
            key *= len(self.factors[name])
            key += self.codes[name]
        return key

    def shape(self, names: Sequence[str]) -> tuple[int, ...]:
        return tuple(len(self.factors[name]) for name in names)

    def summed_to(self, names: Sequence[str]) -> "FactorCells":
        """The cells that a model of these factors needs: fewer, where that is quick to do."""
        shape = self.shape(names)
        if not names or math.prod(shape) > len(self.actual) // 2:
            return self
        key = self.crossed(names)
        actual, expected = (np.bincount(key, measure) for measure in (self.actual, self.expected))
        kept = np.flatnonzero(expected)
        codes = dict(zip(names, np.unravel_index(kept, shape), strict=True))
        return FactorCells(
            self.factors, codes, actual[kept].astype(float), expected[kept].astype(float)
        )
