"""Computes the expected present values of series whose first payment is 1, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qxflow.core.arrays import Floats, Integers
from qxflow.valuation.clock import STEPS_A_YEAR
from qxflow.valuation.diagonals import TURNS, sign, subsets
from qxflow.valuation.interest import Interest
from qxflow.valuation.persistency import Staying
from qxflow.valuation.survival import INSTANT, Place, Survivors, ranks

# Payments in a block, so that its arrays stay in the processor's cache.
_BLOCK = 1 << 16
# Fewer units than this are valued sooner than pooled.
_FEW = 2000


class Couple(NamedTuple):
    """The survivors among whom holders and spouses are looked up."""

    holder: Survivors
    spouse: Survivors


@dataclass(frozen=True)
class Units:
    """As a `Series`, with `years` payments each, and its lives' places at the first."""

    years: Integers
    paid: Floats
    shape: Floats | None
    holder: Place
    vested: bool
    spouse: Place | None
    spouse_vested: bool = False
    staying: Staying | None = None

    def __len__(self) -> int:
        return len(self.years)

    def take(self, rows: Integers | slice) -> "Units":
        shape = None if self.shape is None else self.shape[rows]
        spouse = None if self.spouse is None else self.spouse.take(rows)
        holder = self.holder.take(rows)
        years, paid = self.years[rows], self.paid[rows]
        staying = None if self.staying is None else self.staying.take(rows)
        return Units(years, paid, shape, holder, self.vested, spouse, self.spouse_vested, staying)

    def with_factors(self, factors: Floats) -> "Units":
        """On another grid of the same `Persistency`."""
        return replace(self, staying=self.staying and self.staying._replace(factors=factors))

    def blocks(self) -> Iterator[tuple[slice, "Block"]]:
        payments = np.cumsum(self.years)
        cuts = np.searchsorted(payments, np.arange(_BLOCK, payments[-1], _BLOCK))
        for first, stop in zip([0, *cuts], [*cuts, len(self)], strict=True):
            yield slice(first, stop), Block(self.take(slice(first, stop)))

    def present_values(self, couples: Sequence[Couple], interest: Interest) -> Floats:
        """Couples by units: payments times discount factors times survivors."""
        values = np.empty((len(couples), len(self)))
        if self.spouse is None and couples[0].holder.linear and len(self) > _FEW:
            # One product of matrices then serves every table.
            grids = [couple.holder for couple in couples]
            gaps = [(number, turns) for number, grid in enumerate(grids) for turns in grid.later]
            columns = np.column_stack(
                [grid.lx for grid in grids]
                + [grid.lx * grid.qx for grid in grids]
                + [grids[number].gaps[turns][end] for end in (0, 1) for number, turns in gaps]
            )
            cuts = np.cumsum([len(grids), len(grids), len(gaps)])
            for rows, block in self.blocks():
                matrix = block.by_cell(block.discounted(interest), block.holder, len(columns))
                survivors, deaths, starts, ends = np.split((matrix @ columns).T, cuts)
                values[:, rows] = survivors - self.holder.part[rows] * deaths
                weights = cache(block.units.holder.weights)
                for (number, turns), start, end in zip(gaps, starts, ends, strict=True):
                    values[number, rows] += weights(turns)[0] * start + weights(turns)[1] * end
            return values
        for rows, block in self.blocks():
            discounted = block.discounted(interest)
            for number, couple in enumerate(couples):
                values[number, rows] = block.by_unit(discounted * block.survivors(couple))
        return values


class Block:
    """Every payment of some units, one unit after another."""

    def __init__(self, units: Units) -> None:
        self.units = units
        self.bounds = np.concatenate([[0], np.cumsum(units.years)])
        self.year = np.arange(self.bounds[-1]) - self.each(self.bounds[:-1])

    def each(self, by_unit: NDArray[Any]) -> NDArray[Any]:
        return by_unit.repeat(self.units.years)

    def by_unit(self, by_payment: Floats) -> Floats:
        return np.add.reduceat(by_payment, self.bounds[:-1])

    def by_cell(self, by_payment: Floats, place: Place, cells: int) -> Any:
        """A sparse matrix of units by cells of the grid."""
        from scipy.sparse import csr_array

        return csr_array((by_payment, place.cell, self.bounds), shape=(len(self.units), cells))

    @cached_property
    def holder(self) -> Place:
        return self._places(self.units.holder, 0 if self.units.vested else self.year)

    @cached_property
    def spouse(self) -> Place | None:
        if self.units.spouse is None:
            return None
        return self._places(self.units.spouse, 0 if self.units.spouse_vested else self.year)

    @cached_property
    def sizes(self) -> Floats | float:
        """Each payment as a multiple of its unit's first, allowing for lapses."""
        if (staying := self.units.staying) is None:
            return self._shapes()
        cells = np.minimum(self.each(staying.cell) + self.year, self.each(staying.last))
        return self._shapes() * staying.factors[cells]

    def _shapes(self) -> Floats | float:
        if self.units.shape is None:
            return 1.0
        slope, bend, growth = self.units.shape.T
        sizes = 1 + self.each(slope) * self.year
        if bend.any():
            sizes += self.each(bend) * np.expm1(self.each(np.log(growth)) * self.year)
        return sizes

    def discounted(self, interest: Interest) -> Floats:
        """What each payment is worth now, if it is made."""
        paid = self.units.paid
        if interest.flat_rate is None:
            return self.sizes * interest.discount(self.each(paid) + self.year)
        later = interest.discount(np.arange(self.units.years.max()))
        return self.sizes * self.each(interest.discount(paid)) * later[self.year]

    def survivors(self, couple: Couple) -> Floats:
        holders = couple.holder.at(self.holder)
        return holders if self.spouse is None else holders * couple.spouse.at(self.spouse)

    def _places(self, first: Place, later: Integers | int) -> Place:
        late = tuple(map(self.each, first.late))
        return Place(self.each(first.cell) + later, self.each(first.part), late)


@dataclass(frozen=True)
class Pool:
    """Fewer units that stand for many.

    With uniform deaths, survivors are linear within a year of age. So all the units that
    differ only by the part of it lived are mixtures of two, at its start and at its end,
    and a million annuities come down to some thousands. Where rates turn between birthdays,
    they are mixtures of two on each diagonal. `shares` are each unit's, of all those.
    """

    units: Units
    member: Integers | None = None
    shares: tuple[Floats, ...] = ()

    @classmethod
    def of(cls, units: Units, linear: bool, turns: int) -> "Pool":
        worthwhile = len(units) > _FEW and units.years.mean() > 3
        if not (worthwhile and linear and units.spouse is None):
            return cls(units)
        if units.shape is not None and (units.shape != units.shape[0]).any():
            return cls(units)
        # From one cell, first payments are less than three years apart.
        span = 3 * STEPS_A_YEAR
        step = np.rint(units.paid * STEPS_A_YEAR).astype(np.int64) % span
        alike = ranks(ranks(units.holder.cell) * (units.years.max() + 1) + units.years)
        if units.staying is not None:
            alike = ranks(alike * len(units.staying.factors) + units.staying.cell)
        member = ranks(alike * span + step)
        example = np.empty(member.max() + 1, dtype=np.int64)
        example[member] = np.arange(len(member))
        apart = np.abs(units.paid[example][member] - units.paid).max()
        diagonals = subsets(turns)
        if 2 * len(diagonals) * len(example) > len(units) or apart > INSTANT:
            return cls(units)
        weights = {some: np.stack(units.holder.weights(some)) for some in diagonals}
        shares = tuple(
            share
            for own in diagonals
            for share in reduce(np.add, (sign(n) * weights[own + n] for n in subsets(turns - own)))
        )
        ends = units.take(np.tile(example, len(shares)))
        ends.holder.part[:] = np.tile([0, 1], len(diagonals)).repeat(len(example))
        for turn, late in zip(TURNS, ends.holder.late, strict=False):
            late[:] = np.repeat([own & turn > 0 for own in diagonals], 2 * len(example))
        return cls(ends, member, shares)

    def spread(self, values: Floats) -> Floats:
        """From the value of each of the pool's units to that of each unit it stands for."""
        if self.member is None:
            return values
        corners = zip(self.shares, np.split(values, len(self.shares)), strict=True)
        return reduce(np.add, (share * corner[self.member] for share, corner in corners))

    def gather(self, amounts: Floats) -> Floats:
        """The reverse: from an amount for each unit, to the amounts that the pool's units bear."""
        if self.member is None:
            return amounts
        return np.concatenate([np.bincount(self.member, amounts * share) for share in self.shares])
