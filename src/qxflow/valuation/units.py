"""Series whose first payment is 1, placed among the survivors and valued a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxflow.arrays import Floats, Integers
from qxflow.valuation.interest import Interest
from qxflow.valuation.series import sizes
from qxflow.valuation.survival import Place, Survivors

# Payments in a block, so that its arrays stay in the processor's cache.
_BLOCK = 1 << 16


class Couple(NamedTuple):
    """The survivors among whom holders and spouses are looked up."""

    holder: Survivors
    spouse: Survivors


@dataclass(frozen=True)
class Units:
    years: Integers
    paid: Floats
    shape: Floats | None
    holder: Place
    vested: bool
    spouse: Place | None

    def __len__(self) -> int:
        return len(self.years)

    def take(self, rows: Integers) -> "Units":
        shape = None if self.shape is None else self.shape[rows]
        spouse = None if self.spouse is None else self.spouse.take(rows)
        holder = self.holder.take(rows)
        return Units(self.years[rows], self.paid[rows], shape, holder, self.vested, spouse)

    def blocks(self) -> Iterator[tuple[Integers, "Block"]]:
        """Every unit once, among others of the same number of years."""
        order = np.argsort(self.years.astype(np.int16), kind="stable")
        for same in np.split(order, np.flatnonzero(np.diff(self.years[order])) + 1):
            years = int(self.years[same[0]])
            for rows in np.array_split(same, 1 + len(same) * years // _BLOCK):
                yield rows, Block(self.take(rows), years)

    def present_values(self, couples: Sequence[Couple], interest: Interest) -> Floats:
        """Couples by units: payments times discount factors times survivors."""
        values = np.empty((len(couples), len(self)))
        for rows, block in self.blocks():
            discounted = block.discounted(interest)
            for number, couple in enumerate(couples):
                values[number, rows] = np.einsum("ij,ij->i", discounted, block.survivors(couple))
        return values


@dataclass(frozen=True)
class Block:
    """Its methods give units by years."""

    units: Units
    years: int

    def sized(self, factors: Floats) -> Floats:
        shape = self.units.shape
        return factors if shape is None else factors * sizes(shape, self.years)

    def discounted(self, interest: Interest) -> Floats:
        """What each payment is worth now, if it is made."""
        paid, later = self.units.paid, np.arange(self.years)
        if interest.flat_rate is not None:
            return self.sized(np.outer(interest.discount(paid), interest.discount(later)))
        firsts, first = np.unique(paid, return_inverse=True)
        return self.sized(interest.discount(firsts[:, None] + later)[first])

    def survivors(self, couple: Couple) -> Floats:
        holders = self.holders(couple.holder)
        if self.units.spouse is None:
            return holders
        return holders * couple.spouse.yearly(self.units.spouse, self.years)

    def holders(self, grid: Survivors) -> Floats:
        if not self.units.vested:
            return grid.yearly(self.units.holder, self.years)
        return np.broadcast_to(grid.at(self.units.holder)[:, None], (len(self.units), self.years))


@dataclass(frozen=True)
class Pool:
    """Fewer units that stand for many.

    With uniform deaths, survivors are linear within a year of age. So all the units that
    differ only by the part of it lived are mixtures of two, at its start and at its end,
    and a million annuities come down to some thousands.
    """

    units: Units
    member: Integers | None = None
    part: Floats | None = None

    @classmethod
    def of(cls, units: Units, linear: bool) -> "Pool":
        alike = units.shape is None or (units.shape == units.shape[0]).all()
        if not (linear and alike and units.spouse is None) or units.years.mean() < 16:
            return cls(units)
        moment = np.rint(units.paid * 2**20).astype(np.int64)
        keys = (units.holder.cell << 38) | (units.years << 28) | moment
        distinct, member = np.unique(keys, return_inverse=True)
        if 2 * len(distinct) > len(units):
            return cls(units)
        example = np.empty(len(distinct), dtype=np.int64)
        example[member] = np.arange(len(member))
        ends = units.take(np.tile(example, 2))
        ends.holder.part[:] = np.repeat([0.0, 1.0], len(example))
        return cls(ends, member, units.holder.part)

    def spread(self, values: Floats) -> Floats:
        """From the value of each of the pool's units to that of each unit it stands for."""
        if self.member is None or self.part is None:
            return values
        at_start, at_end = np.split(values, 2)
        return at_start[self.member] + self.part * (at_end - at_start)[self.member]

    def gather(self, amounts: Floats) -> Floats:
        """The reverse: from an amount for each unit, to the amounts that the pool's units bear."""
        if self.member is None or self.part is None:
            return amounts
        shares = (1 - self.part, self.part)
        return np.concatenate([np.bincount(self.member, amounts * share) for share in shares])
