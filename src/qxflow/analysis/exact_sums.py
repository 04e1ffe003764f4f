"""Sums by key that do not depend on the order of their terms, and so not on the partitions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qxflow.core.arrays import Floats, Integers

Terms = dict[str, NDArray[Any]]

# A float holds every whole number up to 2^53.
_BITS = 53
_MOST_IN_ARRAYS = 2**23
_TERMS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Grains:
    """Terms are rounded to whole grains, which floats add exactly. Each is a power of two."""

    count: float
    amount: float | None = None
    squared: float | None = None

    def of(self, measure: str) -> float:
        if "amount" in measure:
            return (self.squared if "squared" in measure else self.amount) or 1.0
        return 1.0 if "days" in measure else self.count


def grain_for(total: float) -> float:
    """The finest grain for sums up to this size. Larger ones only lose their last digits."""
    return 2.0 ** (math.frexp(total)[1] - _BITS)


class ExactSums:
    """For keys under `keys`: in arrays if these are small, which is quicker, and else in frames."""

    def __init__(self, keys: int, grains: Grains) -> None:
        self._keys, self._grains = keys, grains
        self._arrays: dict[str, Floats] = {}
        self._frames = [pl.DataFrame(schema={"key": pl.Int64})]
        self._waiting = 0

    def add(self, key: Integers, terms: Terms) -> None:
        grains = {}
        for name, term in terms.items():
            scaled = term * (1 / self._grains.of(name))
            grains[name] = np.rint(scaled, out=scaled)
        if self._keys > _MOST_IN_ARRAYS:
            self._frames.append(pl.DataFrame({"key": key, **grains}))
            self._waiting += len(key)
            if self._waiting > _TERMS_AT_ONCE:
                self._frames, self._waiting = [self._grouped()], 0
            return
        for name, values in grains.items():
            if name not in self._arrays:
                self._arrays[name] = np.zeros(self._keys)
            np.add.at(self._arrays[name], key, values)

    def frame(self) -> pl.DataFrame:
        """`key` and each measure, for the keys that have any."""
        if self._arrays:
            key = np.flatnonzero(np.any([array != 0 for array in self._arrays.values()], axis=0))
            sums = pl.DataFrame({"key": key, **{name: a[key] for name, a in self._arrays.items()}})
        else:
            sums = self._grouped()
        return sums.with_columns(pl.col(name) * self._grains.of(name) for name in sums.columns[1:])

    def _grouped(self) -> pl.DataFrame:
        terms = pl.concat(self._frames, how="diagonal", rechunk=False)
        return terms.lazy().group_by("key").sum().collect()
