"""The factor on mortality whose reserve covers a level of the portfolio's cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.segments import Segment, stack
from qxflow.core.table import Table
from qxflow.risk.holdings import Basis, Holdings, Reduced
from qxflow.risk.spread import Spread

Measure = Literal["var", "tvar"]

FARTHEST_FACTOR = 1000.0
# Log factors from 1 outwards, in ever longer steps.
_STEPS = math.log(FARTHEST_FACTOR) * np.linspace(0, 1, 25) ** 2
_CORRECTIONS = 8
# The share of the cost's standard deviation by which a prudent reserve may miss its target.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Cover:
    """`target` is the value at risk (`var`) or the tail value at risk (`tvar`) at `level`.

    `reserve` is that of the table min(1, `factor` x q). Both are None if no factor is enough.
    """

    measure: Measure
    level: float
    target: float
    factor: float | None
    reserve: float | None


@dataclass(frozen=True, eq=False)
class Prudence:
    """The `costs` of simulated lifetimes on `tables`, and what covers each level of them."""

    costs: Spread
    covers: tuple[Cover, ...]
    tables: Basis

    def table(self, cover: Cover) -> dict[Segment, Table]:
        """Each segment's prudent table; none if the level cannot be covered."""
        return {} if cover.factor is None else _scaled(self.tables, cover.factor)

    def frames(self) -> dict[str, pl.DataFrame]:
        schema = {"measure": pl.String, "level": pl.Float64}
        schema |= dict.fromkeys(("target", "factor", "reserve"), pl.Float64)
        factors = pl.DataFrame([vars(cover) for cover in self.covers], schema)
        frames = {"prudent_factors": factors.with_columns(best_estimate=self.costs.reserve)}
        if solved := [(cover, self.table(cover)) for cover in self.covers if cover.factor]:
            rates = {
                s: pl.concat(_rates(c, tables[s]) for c, tables in solved) for s in self.tables
            }
            frames["prudent_table"] = stack(rates)
        return frames


def prudence(
    holdings: Holdings, reduced: Reduced, costs: Floats, levels: Sequence[float]
) -> Prudence:
    spread = Spread.of(float(reduced.central.sum()), costs)
    wanted: list[tuple[Measure, float, float]] = []
    for level in levels:
        wanted.append(("var", level, value_at_risk(costs, level)))
        wanted.append(("tvar", level, tail_value_at_risk(costs, level)))
    solved = _solved(holdings, reduced, np.array([target for *_, target in wanted]), spread)
    covers = tuple(Cover(*asked, *found) for asked, found in zip(wanted, solved, strict=True))
    return Prudence(spread, covers, holdings.tables)


def value_at_risk(costs: Floats, level: float) -> float:
    """The least cost that this share of the scenarios do not exceed."""
    return float(np.quantile(costs, level, method="inverted_cdf"))


def tail_value_at_risk(costs: Floats, level: float) -> float:
    """The mean of the values at risk above the level, which holds with tied costs too."""
    threshold = value_at_risk(costs, level)
    return threshold + float(np.maximum(costs - threshold, 0).mean()) / (1 - level)


def _solved(
    holdings: Holdings, reduced: Reduced, targets: Floats, costs: Spread
) -> list[tuple[float | None, float | None]]:
    """Solved on the weights, then corrected until the cash-flow engine itself agrees.

    The weights are approximate for reversions, and far from the central table.
    """
    curve = _Curve(holdings.tables, reduced)
    tolerance = _TOLERANCE * costs.sd + 1e-12 * abs(costs.reserve)
    aims, pending = targets.copy(), np.flatnonzero(targets > costs.reserve + tolerance).tolist()
    found: list[tuple[float | None, float | None]] = [(1.0, costs.reserve)] * len(targets)
    for _ in range(_CORRECTIONS):
        factors = {n: factor for n in pending if (factor := curve.reaching(aims[n])) is not None}
        for number in pending:
            found[number] = (None, None)
        if not factors:
            break
        exact = holdings.reserves([_scaled(holdings.tables, f) for f in factors.values()])
        for (number, factor), reserve in zip(factors.items(), exact.tolist(), strict=True):
            found[number] = (factor, reserve)
            aims[number] += targets[number] - reserve
        pending = [
            n for n, r in zip(factors, exact, strict=True) if abs(targets[n] - r) > tolerance
        ]
    return found


class _Curve:
    """The reserve as a function of the log factor. In a mixed portfolio it may rise both ways."""

    def __init__(self, tables: Basis, reduced: Reduced) -> None:
        self.tables, self.reduced = tables, reduced
        self.sides = [(steps, self._reserves(steps)) for steps in (_STEPS, -_STEPS)]

    def reaching(self, reserve: float) -> float | None:
        """The factor nearest to 1 that gives this reserve."""
        from scipy.optimize import brentq

        def excess(step: float) -> float:
            return float(self._reserves(np.array([step]))[0]) - reserve

        roots = []
        for steps, reserves in self.sides:
            if len(above := np.flatnonzero(reserves > reserve)):
                end = above[0]
                roots.append(brentq(excess, steps[end - 1], steps[end], xtol=1e-11) if end else 0)
        return math.exp(min(roots, key=abs)) if roots else None

    def _reserves(self, steps: Floats) -> Floats:
        changes = self.reduced.changes(
            (source, np.stack([self.tables[source].scaled(f).qx for f in np.exp(steps)]))
            for source in self.reduced.sources
        )
        return np.asarray(self.reduced.central.sum() + changes.sum(axis=(0, 1)))


def _scaled(tables: Basis, factor: float) -> dict[Segment, Table]:
    return {segment: table.scaled(factor) for segment, table in tables.items()}


def _rates(cover: Cover, table: Table) -> pl.DataFrame:
    """A period table has a blank year, so that the file always has the same columns."""
    return table.to_frame().select(
        measure=pl.lit(cover.measure),
        level=pl.lit(cover.level),
        age="age",
        year="year" if table.generational else pl.lit(None, pl.Int64),
        qx="qx",
    )
