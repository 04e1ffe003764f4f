"""The statistics of simulated reserves: interval, quantiles and the size that an error needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import Z_95

QUANTILES = {"q005": 0.005, "q025": 0.025, "q050": 0.05, "q250": 0.25, "median": 0.5}
QUANTILES |= {"q750": 0.75, "q950": 0.95, "q975": 0.975, "q995": 0.995}


@dataclass(frozen=True)
class Interval:
    """A reserve and its standard deviation, which is NaN when unknown."""

    reserve: float
    sd: float

    @property
    def margin(self) -> float:
        return Z_95 * self.sd

    @property
    def lower(self) -> float:
        return self.reserve - self.margin

    @property
    def upper(self) -> float:
        return self.reserve + self.margin

    @property
    def relative_error(self) -> float:
        return self.margin / abs(self.reserve) if self.reserve else math.nan

    def holds(self, reserve: float) -> bool | None:
        return None if math.isnan(self.sd) else self.lower <= reserve <= self.upper


@dataclass(frozen=True, eq=False)
class Spread(Interval):
    """`draws` is NaN where a draw failed; the statistics are those of the others."""

    draws: Floats

    @classmethod
    def of(cls, reserve: float, draws: Floats) -> "Spread":
        return cls(reserve, math.sqrt(variance(draws)), draws)

    @property
    def kept(self) -> Floats:
        return self.draws[np.isfinite(self.draws)]

    @property
    def failed(self) -> int:
        return len(self.draws) - len(self.kept)

    @property
    def mean(self) -> float:
        return float(self.kept.mean()) if len(self.kept) else math.nan

    def quantile(self, level: float) -> float:
        return float(np.quantile(self.kept, level)) if len(self.kept) else math.nan

    def statistics(self) -> dict[str, float]:
        return {
            "reserve": self.reserve,
            "draws": len(self.draws),
            "failed": self.failed,
            "mean": self.mean,
            "sd": self.sd,
            "lower": self.lower,
            "upper": self.upper,
            "relative_error": self.relative_error,
            **{name: self.quantile(level) for name, level in QUANTILES.items()},
        }

    def __repr__(self) -> str:
        return f"<Spread: {self.reserve:,.0f} ± {self.margin:,.0f}, {len(self.draws):,} draws>"


def variance(draws: Floats) -> float:
    kept = draws[np.isfinite(draws)]
    return float(kept.var(ddof=1)) if len(kept) > 1 else math.nan


def variance_coefficient(draws_by_size: Mapping[float, Floats]) -> float:
    """a, in variance = a x size, from the reserves of portfolios of several relative sizes.

    A variance's error is in proportion to it, so least squares weighted by precision come down
    to the mean of variance / size, weighted by the degrees of freedom.
    """
    points = [
        (variance(draws) / size, freedom)
        for size, draws in draws_by_size.items()
        if (freedom := int(np.isfinite(draws).sum()) - 1) > 0
    ]
    if not points:
        return math.nan
    ratios, weights = zip(*points, strict=True)
    return float(np.average(ratios, weights=weights))


def size_needed(coefficient: float, reserve: float, error: float) -> float:
    """The relative size at which 1.96 standard deviations are `error` of the reserve."""
    return coefficient * (Z_95 / (error * reserve)) ** 2 if reserve else math.nan


def relative_sd(coefficient: float, reserve: float, size: float) -> float:
    """The standard deviation over the reserve, of a portfolio `size` times as large."""
    return math.sqrt(coefficient / size) / abs(reserve) if reserve else math.nan
