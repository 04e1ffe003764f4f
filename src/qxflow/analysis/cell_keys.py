"""The cell of a piece of a spell, packed into one integer."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from qxflow.analysis.cube import code
from qxflow.analysis.factor import Factor
from qxflow.core.arrays import Integers
from qxflow.exposure.pieces import Pieces

_LONGEST_AXIS = 4096
_MOST_COMBINATIONS = 2**20


class CellKeys:
    """From the highest bits: the spell's group, the code of each timed factor, and flags.

    A group is a combination of the values of the `fixed` factors. A timed factor's flag says that
    the piece is its spell's first in that value, and the flag `first` that it is its first of all.
    """

    def __init__(self, spells: pl.DataFrame, fixed: Sequence[str], timed: Sequence[Factor]) -> None:
        self.first = 1 << len(timed)
        self._fields, shift = [], len(timed) + 1
        for factor in timed:
            bits = (len(factor) - 1).bit_length()
            codes = factor.codes(pl.int_range(_LONGEST_AXIS, eager=True)) << shift
            self._fields.append((factor, codes, shift, (2**bits - 1) << shift))
            shift += bits
        groups, samples = _grouped(spells, [code(name) for name in fixed])
        self._fixed = [spells[code(name)].gather(samples) for name in fixed]
        self._shift = shift
        self.of_spells = groups << shift
        self.count = len(samples) << shift

    def of(self, piece: Pieces, of_spells: Integers) -> Integers:
        """As yet without flags."""
        key = of_spells.take(piece.row)
        for factor, codes, _, _ in self._fields:
            key += codes.take(getattr(piece, factor.about or factor.name), mode="clip")
        return key

    def flags(self, key: Integers, before: Integers) -> NDArray[np.uint8]:
        """`before` is the key of the spell's previous piece, or -1."""
        changed = key ^ before
        flags = (changed < 0) * np.uint8(self.first)
        for place, (*_, mask) in enumerate(self._fields):
            flags |= (changed & mask > 0) * np.uint8(1 << place)
        return flags

    def decoded(self, keyed: pl.DataFrame) -> pl.DataFrame:
        """The frame with each factor's code in place of `key`."""
        key = keyed["key"].to_numpy()
        timed = {
            code(f.name): ((key & mask) >> shift).astype(np.uint8)
            for f, _, shift, mask in self._fields
        }
        fixed = (column.gather(key >> self._shift) for column in self._fixed)
        return keyed.with_columns(*fixed, **timed).drop("key")


def _grouped(spells: pl.DataFrame, codes: Sequence[str]) -> tuple[Integers, Integers]:
    """Each spell's group, and for each group the row of a spell that is in it."""
    groups, reach = np.zeros(len(spells), dtype=np.int64), 1
    for column in (spells[name].to_numpy() for name in codes):
        groups *= (size := int(column.max()) + 1)
        groups += column
        if (reach := reach * size) > _MOST_COMBINATIONS:
            distinct, groups = np.unique(groups, return_inverse=True)
            reach = len(distinct)
    samples = np.zeros(reach, dtype=np.int64)
    samples[groups] = np.arange(len(spells))
    return groups, samples
