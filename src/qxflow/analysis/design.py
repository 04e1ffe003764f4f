"""The design matrix of a model of factors, which is never written out.

Factors are bundled, so that a bundle has few combinations of values and a small matrix of its
own. A product with the whole design is then one pass over the cells for each bundle, or for each
pair of bundles, whatever the number of values.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from qxflow.analysis.cells import FactorCells
from qxflow.core.arrays import Floats

_MOST_COMBINATIONS = 256


class Design:
    """Its columns are the intercept, then every value of each factor in turn."""

    def __init__(self, cells: FactorCells, names: Sequence[str]) -> None:
        ends = 1 + np.cumsum([0, *cells.shape(names)])
        self.columns = {name: np.arange(ends[n], ends[n + 1]) for n, name in enumerate(names)}
        self.width = int(ends[-1])
        bundles = _bundled(cells, names)
        self._keys = [cells.crossed(bundle) for bundle in bundles]
        self._blocks = [_indicators(cells.shape(bundle)) for bundle in bundles]
        # The intercept goes with the first bundle.
        self._blocks[0] = np.insert(self._blocks[0], 0, 1.0, axis=1)
        stops = np.cumsum([block.shape[1] for block in self._blocks])
        self._spans = [
            slice(stop - b.shape[1], stop) for b, stop in zip(self._blocks, stops, strict=True)
        ]
        self._pairs = {
            (a, b): self._keys[a] * len(self._blocks[b]) + self._keys[b]
            for a, b in combinations(range(len(bundles)), 2)
        }

    def multipliers(self, coefficients: Floats) -> Floats:
        """exp(X b)."""
        product = np.ones(len(self._keys[0]))
        for key, block, span in zip(self._keys, self._blocks, self._spans, strict=True):
            product *= np.exp(block @ coefficients[span]).take(key)
        return product

    def sums(self, weights: Floats) -> Floats:
        """X'w."""
        by_bundle = zip(self._keys, self._blocks, strict=True)
        return np.concatenate([np.bincount(key, weights, len(b)) @ b for key, b in by_bundle])

    def information(self, weights: Floats) -> Floats:
        """X'WX, whose first row is X'w."""
        matrix = np.zeros((self.width, self.width))
        for key, block, span in zip(self._keys, self._blocks, self._spans, strict=True):
            matrix[span, span] = block.T * np.bincount(key, weights, len(block)) @ block
        for (a, b), key in self._pairs.items():
            left, right = self._blocks[a], self._blocks[b]
            table = np.bincount(key, weights, len(left) * len(right)).reshape(len(left), -1)
            matrix[self._spans[a], self._spans[b]] = left.T @ table @ right
            matrix[self._spans[b], self._spans[a]] = matrix[self._spans[a], self._spans[b]].T
        return matrix


def _bundled(cells: FactorCells, names: Sequence[str]) -> list[list[str]]:
    bundles: list[list[str]] = [[]]
    for name in names:
        if bundles[-1] and math.prod(cells.shape([*bundles[-1], name])) > _MOST_COMBINATIONS:
            bundles.append([])
        bundles[-1].append(name)
    return bundles


def _indicators(shape: tuple[int, ...]) -> Floats:
    """A row for each combination of values, with a 1 under each of them."""
    codes = np.indices(shape).reshape(len(shape), math.prod(shape))
    columns = [np.eye(size)[code] for size, code in zip(shape, codes, strict=True)]
    return np.hstack([np.empty((math.prod(shape), 0)), *columns])
