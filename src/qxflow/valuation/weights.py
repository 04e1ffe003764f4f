"""A portfolio reduced to weights on pairs of ages, to revalue it on thousands of tables at once.

A value is a sum of survivors at later ages over survivors now, so contracts of the same age and
cohort add up before any table is known. Fractions of a year of age are carried by polynomial
interpolation, which leaves an error near 1e-9 of the reserve.

Where a payment needs two lives, each is revalued with the other on its central table, which leaves
out only the product of the two changes: under 1e-4 of a reversion's reserve when rates move by 5%.
"""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.segments import Segment
from qxflow.core.select_rates import SelectGrid
from qxflow.core.table import Table
from qxflow.valuation.bases import tables_of
from qxflow.valuation.diagonals import Groups, diagonals, gap_of, subsets, turns_of
from qxflow.valuation.engine import Portfolio, Tables
from qxflow.valuation.inlining import interest_of
from qxflow.valuation.interest import Interest
from qxflow.valuation.revaluing import books
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.survival import Fractional, Place, left_after
from qxflow.valuation.units import Block

# Parts of a year of age, at Chebyshev's points: lived by now, and lived by a payment.
_NOW = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
_LATER = (1 - np.cos(np.pi * np.arange(7) / 6)) / 2
_DRAWS_AT_ONCE = 1000
# So many stay in the processor's cache.
_RATES_AT_ONCE = 1 << 16


@dataclass
class Weights:
    """What depends on one table.

    For each group of lives, the weights are parts lived at payment by parts lived now by years
    of age, from the one before the lives' own. The parts at payment are followed by the two
    `Place.weights` of each set of the table's turns.
    """

    table: Table
    fractional: Fractional
    rows: dict[tuple[int, ...], Floats] = field(default_factory=dict)

    def add(self, group: Groups, weights: Floats) -> None:
        """Groups that differ only in what this table ignores add up."""
        table = self.table
        issue_age = group.issue_age(table) * isinstance(table.select, SelectGrid)
        key = (
            group.age,
            group.cohort * table.generational,
            group.turned & turns_of([table]),
            np.minimum(group.duration, table.select_period + 1) if table.select else 0,
            issue_age,
            issue_age,
        )
        # Nobody is left after the table's last age.
        kept = np.zeros((*weights.shape[:2], table.last_age + 2 - int(group.age)))
        kept[:, :, : weights.shape[2]] = weights[:, :, : kept.shape[2]]
        row = tuple(map(int, key))
        self.rows[row] = self.rows.get(row, 0) + kept
        vars(self).pop("_stacked", None)

    def reserves(self, qx: Floats) -> Floats:
        """For each draw of the table's rates: `qx` is draws by ages, and by years if it has any."""
        if qx.shape[1:] != self.table.qx.shape:
            raise InputError(
                f"The draws have the shape {qx.shape[1:]}, not {self.table.qx.shape}.",
                f"Give each draw the ages and years of {self.table.name}.",
            )
        batches = np.array_split(qx.reshape(len(qx), -1), 1 + len(qx) // _DRAWS_AT_ONCE)
        return np.concatenate([self._reserves(np.ascontiguousarray(b.T)) for b in batches])

    @cached_property
    def _stacked(self) -> tuple[Groups, Integers, Floats]:
        """The groups, their years until the last payment, and their weights; the longest first."""
        keys = sorted(self.rows)
        years = [np.flatnonzero(self.rows[key].any(axis=(0, 1))).max(initial=1) for key in keys]
        weights = np.zeros((len(keys), *self.rows[keys[0]].shape[:2], max(years) + 1))
        for row, key in enumerate(keys):
            weights[row, ..., : years[row] + 1] = self.rows[key][..., : years[row] + 1]
        order = np.argsort(np.negative(years), kind="stable")
        return Groups(*np.array(keys)[order].T), np.array(years)[order], weights[order]

    def _reserves(self, rates: Floats) -> Floats:
        groups, years, weights = self._stacked
        total, first = np.zeros(rates.shape[1]), 0
        while first < len(years):
            rows = slice(first, first + 1 + _RATES_AT_ONCE // (years[first] * len(total)))
            some = weights[rows, ..., : years[first] + 1].swapaxes(0, 1)
            total += self._of_groups(rates, groups.take((rows, None)), some)
            first = rows.stop
        return total

    def _of_groups(self, rates: Floats, groups: Groups, weights: Floats) -> Floats:
        """`weights` are parts lived at payment by groups by parts lived now by years of age."""
        ages, parts = groups.age + np.arange(weights.shape[-1] - 1), _later_parts(self.fractional)
        central = diagonals(self.table, self.table.qx.reshape(-1, 1), groups, ages, 0)[0]
        qx = diagonals(self.table, rates, groups, ages, turns_of([self.table]))
        for drawn in qx.values():
            # Only contracts that the table covers have weights, so none needs a missing rate.
            drawn[np.isnan(central[..., 0])] = 1
        lx = {turns: _survivors(drawn) for turns, drawn in qx.items()}
        weighted = _at_birthdays(weights[0], weights[len(parts) - 1]) @ lx[0]
        for part, inner in zip(parts[1:-1], weights[1 : len(parts) - 1], strict=True):
            weighted += inner[..., 1:] @ (lx[0][:, :-1] * left_after(part, qx[0], self.fractional))
        ends = weights[len(parts) :]
        for turns, start, end in zip(list(lx)[1:], ends[::2], ends[1::2], strict=True):
            weighted += _at_birthdays(start, end) @ gap_of(lx, turns)
        before, after = (
            left_after(_NOW[:, None], q[:, :1], self.fractional) for q in (central, qx[0])
        )
        return np.asarray((weighted * before / after).sum(axis=(0, 1)))


@dataclass
class Revaluation:
    """Each segment's `central` reserve, and its weights on each table that it depends on."""

    central: dict[Segment, float] = field(default_factory=dict)
    weights: dict[tuple[Segment, Segment], Weights] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        contracts: Sequence[Path],
        tables: Mapping[Segment, Table],
        valuation: Valuation,
        date: dt.date,
        spouses: Spouses,
    ) -> "Revaluation":
        revaluation, interest = cls(), interest_of(valuation.interest)
        for segment, book in books(contracts, tables, valuation, date, spouses):
            if len(book.portfolio):
                revaluation.add(segment, book.portfolio, tables, interest, spouses)
        return revaluation

    def add(
        self,
        segment: Segment,
        portfolio: Portfolio,
        tables: Mapping[Segment, Table],
        interest: Interest,
        spouses: Spouses,
    ) -> None:
        """Take in contracts of a segment, all of which the tables cover."""
        own, lives = tables_of(segment, tables, spouses, portfolio.partners), portfolio.lives
        reserve = float(portfolio.values(own, interest).sum())
        self.central[segment] = self.central.get(segment, 0.0) + reserve
        sources = [*spouses.segments(segment), *portfolio.partners]
        parts, turns = len(_later_parts(portfolio.fractional)), subsets(turns_of(own))[1:]
        for row, weights in enumerate(_reduced(portfolio, own, interest)):
            source = sources[lives.tables[row]]
            wanted = subsets(turns_of([tables[source]]))
            kept = np.append(np.ones(parts, bool), np.isin(turns, wanted).repeat(2))
            empty = Weights(tables[source], portfolio.fractional)
            found = self.weights.setdefault((segment, source), empty)
            found.add(lives.groups.take(row), weights[kept])

    def reserves(self, draws: Mapping[Segment, Floats]) -> dict[Segment, Floats]:
        """Each segment's reserve for each draw. A table without draws stays as it is."""
        size = max(map(len, draws.values()), default=1)
        reserves = {segment: np.full(size, reserve) for segment, reserve in self.central.items()}
        for (segment, source), weights in self.weights.items():
            if source in draws:
                central = weights.reserves(weights.table.qx[None])
                reserves[segment] += weights.reserves(draws[source]) - central
        return reserves


def _survivors(qx: Floats) -> Floats:
    """From groups by ages by draws."""
    lx = np.ones((len(qx), qx.shape[1] + 1, qx.shape[2]))
    np.cumprod(1 - qx, axis=1, out=lx[:, 1:])
    return lx


def _at_birthdays(at_start: Floats, at_end: Floats) -> Floats:
    """The end of one year of age is the start of the next."""
    weights = at_end.copy()
    weights[..., :-1] += at_start[..., 1:]
    return weights


def _later_parts(fractional: Fractional) -> Floats:
    return _LATER if fractional == "constant_force" else _LATER[[0, -1]]


def _reduced(portfolio: Portfolio, tables: Tables, interest: Interest) -> Floats:
    """The weights of each row of the lives' grid."""
    lives, mortality = portfolio.lives, portfolio.on(tables)
    later = _later_parts(portfolio.fractional)
    now, to_nodes = _interpolation(_NOW)(lives.part_lived), _interpolation(later)
    turns = subsets(turns_of(tables))[1:]
    depth = len(later) + 2 * len(turns)
    weights = np.zeros((len(mortality.grid.lx), depth * len(_NOW)))

    def add(block: Block, amounts: Floats, first: Place, each: Place, payments: Floats) -> None:
        nodes = np.column_stack([to_nodes(first.part), *chain(*map(first.weights, turns))])
        shares = (nodes[:, :, None] * amounts[:, None]).reshape(len(amounts), -1)
        weights[:] += block.by_cell(payments, each, len(weights)).T @ shares

    for series in portfolio.series():
        pool, amounts = portfolio.pool(series, mortality), portfolio.per_survivor(series, mortality)
        holders = np.column_stack(
            [pool.gather(amounts * node) for node in now[portfolio.holders(series)].T]
        )
        for rows, block in pool.units.blocks():
            payments = block.discounted(interest)
            if block.spouse is not None and block.units.spouse is not None:
                spouses = amounts[rows, None] * now[portfolio.spouse[series.contract[rows]]]
                with_holder = payments * mortality.grid.at(block.holder)
                add(block, spouses, block.units.spouse, block.spouse, with_holder)
                payments *= mortality.grid.at(block.spouse)
            add(block, holders[rows], block.units.holder, block.holder, payments)
    return np.moveaxis(weights.reshape(-1, lives.width, depth, len(_NOW)), 1, -1)


def _interpolation(nodes: Floats) -> Callable[[Floats], Floats]:
    """Lagrange's shares, points by nodes, in which values at the nodes give those between."""
    inverse = np.linalg.inv(np.vander(2 * nodes - 1))
    return lambda points: np.vander(2 * points - 1, len(nodes)) @ inverse
