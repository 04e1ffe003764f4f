"""The chain ladder on a triangle of cumulative counts, with Mack's standard error."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding, warn
from qxflow.core.messages import Message
from qxflow.core.spans import written_as_spans
from qxflow.late_claims.triangle import Triangle, as_triangle


@dataclass(frozen=True)
class Development:
    """A triangle and its factors, each leading from one delay to the next.

    A factor is infinite when nothing is ever known at its delay, and 1 when its rows hold no count
    (`estimated` is false). It is `unknown` when no row shows both its delays, and then NaN, as is
    all that rests on it. `spreads` are Mack's sigma squared, and `volumes` the counts that each
    factor divides by. The tail is taken as certain.
    """

    triangle: Triangle
    factors: Floats
    spreads: Floats
    volumes: Floats
    estimated: Booleans
    unknown: Booleans
    tail: float = 1.0

    @property
    def share_known(self) -> Floats:
        """The completion factor at each delay: the part of the ultimate count that is known."""
        return np.cumprod(1 / np.append(self.factors, self.tail)[::-1])[::-1]

    @property
    def late(self) -> Floats:
        """Each row's counts still to come; NaN where none can be known yet."""
        share = self.share_known[self.triangle.latest_delays]
        return self.triangle.latest * (1 / np.where(share > 0, share, np.nan) - 1)

    @property
    def total_late(self) -> float:
        return math.nan if self._blind else float(np.nansum(self.late))

    @property
    def standard_error(self) -> float:
        """Mack's standard error of `total_late`."""
        if self._blind:
            return math.nan
        process, ultimates = self._process_variances(), self._open_ultimates()
        return float(np.sqrt(process.sum() + ultimates.sum(axis=0) ** 2 @ self._errors()))

    @property
    def standard_errors(self) -> Floats:
        """Mack's standard error of each row's late count."""
        variances = self._process_variances() + self._open_ultimates() ** 2 @ self._errors()
        return np.where(np.isnan(self.late), np.nan, np.sqrt(variances))

    @property
    def unknown_ahead(self) -> list[int]:
        """The delays whose factors are unknown, and which some row has yet to pass."""
        ahead = np.arange(len(self.factors)) >= self.triangle.latest_delays.min()
        return [self.triangle.delays[n] for n in np.flatnonzero(self.unknown & ahead)]

    def at_least(self) -> "Development":
        """With 1 for the unknown factors, which gives the fewest late counts that there can be."""
        return replace(self, factors=np.where(np.isnan(self.factors), 1.0, self.factors))

    def share_variance(self, delays: Integers, counts: Floats) -> float:
        """The variance that the factors give to counts reported at these delays, once developed.

        Mack's spread is blind to rows that start from zero, which thin triangles are full of.
        So a factor is never taken as surer than the binomial law makes it.
        """
        size = len(self.factors)
        waiting = np.cumsum(np.bincount(delays, counts, size))[:size]
        binomial = self._per_volume(np.maximum(1 - 1 / self.factors, 0))
        return float(waiting**2 @ np.maximum(self._errors(), binomial))

    def completed_by(self, other: "Development") -> "Development":
        """With another triangle's factors at the delays that this one says nothing of."""
        own = self.estimated
        return replace(
            self,
            factors=np.where(own, self.factors, other.factors),
            spreads=np.where(own, self.spreads, other.spreads),
            volumes=np.where(own, self.volumes, other.volumes),
            unknown=self.unknown & other.unknown,
        )

    def by_delay(self) -> pl.DataFrame:
        """`delay`, the `factor` to the next one or the tail, and `share_known`."""
        factors = np.append(np.where(self.unknown, np.nan, self.factors), self.tail)
        return pl.DataFrame(
            {
                "delay": self.triangle.delays,
                "factor": np.where(np.isfinite(factors), factors, np.nan),
                "share_known": self.share_known,
            }
        ).fill_nan(None)

    def by_period(self) -> pl.DataFrame:
        """`period`, `reported`, `share_known`, `late` and its `standard_error`."""
        return pl.DataFrame(
            {
                "period": self.triangle.periods,
                "reported": self.triangle.latest,
                "share_known": self.share_known[self.triangle.latest_delays],
                "late": self.late,
                "standard_error": self.standard_errors,
            }
        ).fill_nan(None)

    @property
    def _blind(self) -> bool:
        return bool(np.isnan(self.share_known[self.triangle.latest_delays]).any())

    def _open_ultimates(self) -> Floats:
        """Rows by factors: a row's ultimate count where the factor is still ahead of it."""
        ahead = self.triangle.latest_delays[:, None] <= np.arange(len(self.factors))
        return np.nan_to_num(self.triangle.latest + self.late)[:, None] * ahead

    def _process_variances(self) -> Floats:
        share = np.where(self.share_known > 0, self.share_known, np.inf)[:-1]
        return self._open_ultimates() @ (self._relative_spreads() / share)

    def _errors(self) -> Floats:
        """The relative variance of each factor."""
        return self._per_volume(self._relative_spreads())

    def _relative_spreads(self) -> Floats:
        return self.spreads / self.at_least().factors ** 2

    def _per_volume(self, values: Floats) -> Floats:
        return values / np.where(self.volumes > 0, self.volumes, np.inf)


def chain_ladder(triangle: Any, *, tail: float = 1.0, last_delay: int | None = None) -> Development:
    """Develop a triangle of cumulative counts by volume-weighted factors.

    `triangle` is rows of counts by delay, or a frame whose first column names the periods,
    followed by one column for each delay, or by `delay` and the counts. A cell that is unknown
    or in the future is blank, never zero. Nothing develops after `last_delay` but the `tail`.
    A factor that no row shows is NaN, with a warning if some row needs it.
    """
    development = developed(triangle, tail, last_delay)
    if delays := development.unknown_ahead:
        fact = Message(
            "No row shows how the counts develop after the delays {delays}. These factors are "
            "unknown, and so are the late counts of the rows that have yet to pass them.",
            delays=written_as_spans(np.array(delays)),
        )
        remedy = Message("Add rows that show these delays, or set `last_delay`.")
        warn([Finding("delays_unknown", fact, remedy=remedy)])
    return development


def developed(triangle: Any, tail: float, last_delay: int | None) -> Development:
    if not 1 <= tail < np.inf:
        raise InputError(f"The tail factor is {tail}.", "Give 1 or more, such as 1.02.")
    triangle = as_triangle(triangle)
    counts = triangle.cumulative
    both = np.isfinite(counts[:, :-1] + counts[:, 1:])
    developing = np.array(triangle.delays[:-1]) < (np.inf if last_delay is None else last_delay)
    both &= developing
    unknown = developing & ~both.any(axis=0)
    before, after = np.where(both, counts[:, :-1], 0.0), np.where(both, counts[:, 1:], 0.0)
    volumes, reached = before.sum(axis=0), after.sum(axis=0)
    # Rows that start from zero say that nothing is known so early. A row that holds a count by
    # then proves them wrong, and they give no factor.
    known_by_then = np.nansum(counts, axis=0).cumsum()[:-1] > 0
    estimated = (reached > 0) & ((volumes > 0) | ~known_by_then)
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.where(estimated, reached / volumes, np.where(unknown, np.nan, 1.0))
        squares = np.where(before > 0, (after - factors * before) ** 2 / before, 0.0)
    spreads = _spreads(squares.sum(axis=0), (before > 0).sum(axis=0))
    return Development(triangle, factors, spreads, volumes, estimated, unknown, tail)


def _spreads(squares: Floats, rows: Integers) -> Floats:
    """Where a single row gives the factor, Mack's rule carries on from the two delays before."""
    spreads = squares / np.maximum(rows - 1, 1)
    for delay in np.flatnonzero(rows == 1):
        earlier = spreads[max(delay - 2, 0) : delay]
        if len(earlier) and earlier.all():
            spreads[delay] = min(earlier[-1] ** 2 / earlier[0], *earlier)
    return spreads
