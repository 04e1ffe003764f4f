"""The contracts in force, read a partition at a time and reduced to weights for simulations."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Floats
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.core.workspace import Output, Workspace
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.bases import reach_of, tables_of
from qxflow.valuation.book import Book
from qxflow.valuation.breakdowns import values_of
from qxflow.valuation.couples import partners_of
from qxflow.valuation.engine import Portfolio
from qxflow.valuation.interest import Interest
from qxflow.valuation.settings import Valuation
from qxflow.valuation.spouses import Spouses
from qxflow.valuation.weights import Revaluation, Weights

Basis = Mapping[Segment, Table]
# Reads the rows of one partition, by segment. All of a life's rows are in one.
Partition = Callable[[], Iterable[tuple[Segment, pl.DataFrame]]]
# For each grouping and segment, the values that have a total of their own.
Shown = Mapping[str, Mapping[Segment, Sequence[str]]]
# A grouping, and one of its values or None for the others.
Group = tuple[str, str | None]


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """The contracts that `tables` can value."""

    partitions: Sequence[Partition]
    tables: Basis
    spouses: Spouses
    valuation: Valuation
    interest: Interest
    date: dt.date
    workspace: Workspace
    exits: Exits = field(default_factory=dict)
    shown: Shown = field(default_factory=dict)

    def open(self, partition: Partition) -> Iterator[tuple[Segment, Portfolio, pl.DataFrame]]:
        """Each segment's contracts, with the `life` of each one's holder and its `by_` columns."""
        for segment, rows in partition():
            own = tables_of(segment, self.tables, self.spouses, partners_of(rows))
            exits = self.exits.get(segment)
            book = Book.of(rows, self.valuation, self.date, own, reach_of(own), exits)
            if len(book.portfolio):
                yield segment, book.portfolio, rows.select("life", "^by_.*$").filter(book.valued)

    def groups(self, segment: Segment, rows: pl.DataFrame) -> Iterator[tuple[Group, Booleans]]:
        """The contracts of each total."""
        for name, shown in self.shown.items():
            values = values_of(rows, self.valuation.groupings[name])
            values = values.set(~values.is_in(list(shown.get(segment, ()))), None)
            for value in values.unique():
                yield (name, value), values.eq_missing(value).to_numpy()

    def values(self, segment: Segment, portfolio: Portfolio, basis: Basis) -> Floats:
        tables = tables_of(segment, basis, self.spouses, portfolio.partners)
        if (reach := reach_of(tables)) != portfolio.reach:
            portfolio = portfolio.holding(portfolio.contracts, reach)
        return portfolio.values(tables, self.interest)

    def reserve(self, segment: Segment, rows: pl.DataFrame) -> float:
        opened = self.open(lambda: [(segment, rows)])
        return sum(float(self.values(segment, held, self.tables).sum()) for _, held, _ in opened)

    def each(self, work: Callable[..., Output], *arguments: object) -> list[Output]:
        """`work(holdings, *arguments, partition)` for every partition."""
        # A worker needs neither the other partitions nor the means to spread work.
        alone = replace(self, partitions=(), workspace=Workspace(self.workspace.folder))
        return self.workspace.map(partial(work, alone, *arguments), self.partitions)

    def reserves(self, bases: Sequence[Basis]) -> Floats:
        """The whole reserve on each basis, by the cash-flow engine itself."""
        return np.sum(self.each(_reserves, bases), axis=0)


@dataclass
class Beside:
    """The reserves on the experience and on another basis, for the contracts that both value."""

    policies: int = 0
    experience: float = 0.0
    other: float = 0.0

    def __add__(self, more: "Beside") -> "Beside":
        return Beside(
            self.policies + more.policies,
            self.experience + more.experience,
            self.other + more.other,
        )


@dataclass
class Reduced:
    """Weights that revalue the contracts: those `compared` with the reference, and the `rest`.

    `beside` is by the basis's number and by segment, and `largest` has the lives with the
    largest amounts, the largest first. `groups` revalue the same contracts by chosen columns.
    """

    policies: int = 0
    compared: Revaluation = field(default_factory=Revaluation)
    rest: Revaluation = field(default_factory=Revaluation)
    groups: dict[Group, Revaluation] = field(default_factory=dict)
    beside: dict[tuple[int, Segment], Beside] = field(default_factory=lambda: defaultdict(Beside))
    largest: pl.DataFrame = field(
        default_factory=lambda: pl.DataFrame(schema={"life": pl.Int64, "amount": pl.Float64})
    )

    @classmethod
    def of(cls, holdings: Holdings, bases: Sequence[Basis], lives: int) -> "Reduced":
        """The first basis is the reference, which may be empty."""
        whole = cls()
        for part in holdings.each(_reduced, bases, lives):
            whole.policies += part.policies
            _absorb(whole.compared, part.compared)
            _absorb(whole.rest, part.rest)
            for group, weights in part.groups.items():
                _absorb(whole.groups.setdefault(group, Revaluation()), weights)
            for key, beside in part.beside.items():
                whole.beside[key] += beside
            whole.largest = _largest([whole.largest, part.largest], lives)
        order = sorted(whole.groups, key=lambda group: (group[0], group[1] is None, group[1]))
        return replace(whole, groups={group: whole.groups[group] for group in order})

    @property
    def segments(self) -> list[Segment]:
        return sorted({*self.compared.central, *self.rest.central})

    @property
    def sources(self) -> list[Segment]:
        """The segments on whose tables some contract depends."""
        return sorted({source for _, source in (*self.compared.weights, *self.rest.weights)})

    @property
    def _parts(self) -> tuple[Revaluation, ...]:
        return (self.compared, self.rest, *self.groups.values())

    @property
    def central(self) -> Floats:
        """Segments by (compared, rest, each of the groups)."""
        return self.reserves({})[..., 0]

    def reserves(self, draws: Mapping[Segment, Floats]) -> Floats:
        """Segments by (compared, rest, each of the groups) by draws."""
        nothing = np.zeros(max(map(len, draws.values()), default=1))
        parts = [part.reserves(draws) for part in self._parts]
        return np.array([[part.get(s, nothing) for part in parts] for s in self.segments])

    def depending_on(self, source: Segment, table: Table) -> Floats:
        """What is paid on one segment's lives, on a table of the same shape and select period."""

        def value(weights: Weights | None) -> float:
            return replace(weights, table=table).reserves(table.qx[None])[0] if weights else 0.0

        return np.array(
            [[value(part.weights.get((s, source))) for part in self._parts] for s in self.segments]
        )

    def changes(self, draws: Iterable[tuple[Segment, Floats]]) -> Floats:
        """From the central reserves. One table's draws are in memory at a time."""
        central = self.central[..., None]
        return np.sum([self.reserves({source: qx}) - central for source, qx in draws], axis=0)


def _reduced(
    holdings: Holdings, bases: Sequence[Basis], lives: int, partition: Partition
) -> Reduced:
    reduced = Reduced()
    amounts = [reduced.largest]
    for segment, portfolio, rows in holdings.open(partition):
        reduced.policies += len(portfolio)
        own = holdings.values(segment, portfolio, holdings.tables)
        others = [
            holdings.values(segment, portfolio, basis) if segment in basis else np.nan * own
            for basis in bases
        ]
        for number, values in enumerate(others):
            both = np.isfinite(values)
            reduced.beside[number, segment] = Beside(
                int(both.sum()), float(own[both].sum()), float(values[both].sum())
            )
        compared = np.isfinite(others[0])
        parts = [(reduced.compared, compared), (reduced.rest, ~compared)]
        for group, members in holdings.groups(segment, rows):
            parts.append((reduced.groups.setdefault(group, Revaluation()), members))
        for weights, which in parts:
            if which.any():
                weights.add(
                    segment,
                    portfolio.take(which),
                    holdings.tables,
                    holdings.interest,
                    holdings.spouses,
                )
        # Whole amounts add up to the same in any order, so lives rank alike in any partition.
        sizes = {"life": rows["life"].to_numpy(), "amount": np.ceil(portfolio.contracts.amount)}
        amounts.append(pl.DataFrame(sizes, reduced.largest.schema))
    reduced.largest = _largest(amounts, lives)
    return reduced


def _largest(amounts: list[pl.DataFrame], lives: int) -> pl.DataFrame:
    by_life = pl.concat(amounts).group_by("life").sum()
    return by_life.sort("amount", "life", descending=True).head(lives)


def _absorb(whole: Revaluation, part: Revaluation) -> None:
    for segment, reserve in part.central.items():
        whole.central[segment] = whole.central.get(segment, 0.0) + reserve
    for key, weights in part.weights.items():
        rows = whole.weights.setdefault(key, replace(weights, rows={})).rows
        for generation, row in weights.rows.items():
            rows[generation] = rows.get(generation, 0) + row


def _reserves(holdings: Holdings, bases: Sequence[Basis], partition: Partition) -> Floats:
    totals = np.zeros(len(bases))
    for segment, portfolio, _ in holdings.open(partition):
        totals += [holdings.values(segment, portfolio, basis).sum() for basis in bases]
    return totals
