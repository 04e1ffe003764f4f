"""Which factors matter given the others, and which only follow one that does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl
from scipy.special import chdtrc

from qxflow.analysis.cells import FactorCells
from qxflow.analysis.regression import Regression, regress

Verdict = Literal["driver", "follower", "rival", "duplicate", "constant", "none"]

# The chance that any factor is named where none matters.
SIGNIFICANCE = 0.05
# Factors that hide each other get a second test, so strict that it adds little to that chance.
_SECOND_CHANCE = 0.005
# The most by which the mean deviance of a Poisson count exceeds 1.
_MOST_EXCESS = 0.16


@dataclass(frozen=True)
class Gain:
    """The fall in deviance that a factor brings to a model, and its test."""

    deviance: float = 0.0
    freedom: int = 0
    statistic: float = 0.0

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.freedom, self.statistic)) if self.freedom else 1.0

    @property
    def strength(self) -> tuple[float, float]:
        """Orders tests, even those whose p-values are too small for a float."""
        return -self.p_value, self.statistic - self.freedom


@dataclass(frozen=True)
class Tried:
    """`p_value` is that of `given_others`, corrected for the number of factors tried.

    A follower, a rival and a duplicate are so of the factor `related_to`. A rival goes so closely
    with a driver that the data cannot tell which of the two matters.
    """

    factor: str
    verdict: Verdict
    alone: Gain
    given_others: Gain = Gain()
    p_value: float = 1.0
    related_to: str | None = None


class Models:
    """Regressions on some cells, each fitted once."""

    def __init__(self, cells: FactorCells) -> None:
        self.cells = cells
        self._fits: dict[frozenset[str], Regression] = {}

    def fit(self, names: Sequence[str]) -> Regression:
        key = frozenset(names)
        if key not in self._fits:
            nearest = min(self._fits, key=lambda other: len(other ^ key), default=None)
            ordered = [name for name in self.cells.factors if name in key]
            start = None if nearest is None else self._fits[nearest]
            self._fits[key] = regress(self.cells, ordered, start)
        return self._fits[key]

    def gain(self, name: str, given: Sequence[str], dispersion: float) -> Gain:
        with_it, without = self.fit([*given, name]), self.fit(given)
        freedom = with_it.rank - without.rank
        if freedom <= 0:
            return Gain()
        deviance = max(2 * (with_it.log_likelihood - without.log_likelihood), 0.0)
        return Gain(deviance, freedom, deviance / dispersion / self._inflation(name))

    def determines(self, finer: str, coarser: str) -> bool:
        """Whether each value of one factor goes with a single value of another."""
        pair = [finer, coarser]
        met = np.bincount(self.cells.crossed(pair), minlength=math.prod(self.cells.shape(pair)))
        return bool(np.count_nonzero(met.reshape(self.cells.shape(pair)), axis=1).max() == 1)

    def _inflation(self, name: str) -> float:
        """Bartlett's correction: values with few exits have more deviance than chi-squared."""
        cells = self.cells
        sizes = cells.by_value(name, cells.expected) * cells.actual.sum() / cells.expected.sum()
        sizes = sizes[sizes > 0]
        return 1 + float(np.minimum((1 + 1 / sizes) / (6 * sizes), _MOST_EXCESS).mean())


def redundant(models: Models, names: Sequence[str]) -> dict[str, str | None]:
    """The factors that repeat an earlier one, which is given, and those that have one value."""
    found: dict[str, str | None] = {}
    sizes = {name: np.count_nonzero(np.bincount(models.cells.codes[name])) for name in names}
    for place, name in enumerate(names):
        alike = (other for other in names[:place] if sizes[other] == sizes[name])
        if sizes[name] == 1:
            found[name] = None
        elif twin := next((other for other in alike if models.determines(other, name)), None):
            found[name] = twin
    return found


def rank_factors(
    models: Models, names: Sequence[str], set_aside: dict[str, str | None], dispersion: float
) -> list[Tried]:
    """Every factor, the drivers first, and then by the evidence for it given the others."""
    usable = [name for name in names if name not in set_aside]
    alone = {name: models.gain(name, [], dispersion) for name in names}
    gains = {name: _given_others(models, name, usable, dispersion) for name in usable}
    usable.sort(key=lambda name: gains[name].strength, reverse=True)
    corrected = _holm([gains[name].p_value for name in usable])
    tried = [
        Tried(name, "driver" if p <= SIGNIFICANCE else "none", alone[name], gains[name], p)
        for name, p in zip(usable, corrected, strict=True)
    ]
    tried = _with_companions(models, tried, dispersion)
    return [
        *sorted(tried, key=lambda each: each.verdict != "driver"),
        *(
            Tried(name, "duplicate" if twin else "constant", alone[name], related_to=twin)
            for name, twin in set_aside.items()
        ),
    ]


def drivers_frame(tried: Sequence[Tried]) -> pl.DataFrame:
    schema = {
        "factor": pl.String,
        "rank": pl.Int64,
        **dict.fromkeys(("deviance_alone", "deviance_given_others", "p_value"), pl.Float64),
        "uncorrected_p_value": pl.Float64,
        "degrees_of_freedom": pl.Int64,
        **dict.fromkeys(("verdict", "related_to"), pl.String),
    }
    rows = [
        (
            *(each.factor, rank, each.alone.deviance, each.given_others.deviance, each.p_value),
            *(each.given_others.p_value, each.given_others.freedom, each.verdict, each.related_to),
        )
        for rank, each in enumerate(tried, start=1)
    ]
    return pl.DataFrame(rows, schema, orient="row")


def _given_others(models: Models, name: str, names: Sequence[str], dispersion: float) -> Gain:
    others = [other for other in names if other != name]
    gain = models.gain(name, others, dispersion)
    if gain.freedom:
        return gain
    # A region can add nothing to its own towns, so it is tested without them.
    coarser = [other for other in others if not models.determines(other, name)]
    return models.gain(name, coarser, dispersion)


def _holm(ascending: Sequence[float]) -> list[float]:
    remaining = np.arange(len(ascending), 0, -1)
    return np.minimum(np.maximum.accumulate(remaining * np.array(ascending)), 1.0).tolist()


def _with_companions(models: Models, tried: list[Tried], dispersion: float) -> list[Tried]:
    """Finds the drivers that a close companion hides, and what each other factor follows."""
    drivers = [each.factor for each in tried if each.verdict == "driver"]
    plain = set(drivers)
    while True:
        left = (each.factor for each in tried if each.factor not in drivers)
        gains = {name: models.gain(name, drivers, dispersion) for name in left}
        best = max(gains, key=lambda name: gains[name].strength, default=None)
        if best is None or gains[best].p_value * len(tried) > _SECOND_CHANCE:
            break
        drivers.append(best)

    def judged(each: Tried) -> Tried:
        if each.factor in drivers:
            return replace(each, verdict="driver")
        differs = each.alone.p_value * len(tried) <= SIGNIFICANCE
        if not drivers or not differs or gains[each.factor].p_value * len(tried) <= SIGNIFICANCE:
            return each
        left = {name: models.gain(each.factor, [name], dispersion).deviance for name in drivers}
        leader = min(left, key=left.__getitem__)
        # What only just falls short of the test has not been explained.
        if gains[each.factor].deviance > each.alone.deviance / 2 + each.alone.freedom:
            return each
        rest = [name for name in drivers if name != leader]
        clear = leader in plain or (
            models.gain(leader, [*rest, each.factor], dispersion).p_value <= SIGNIFICANCE
        )
        return replace(each, verdict="follower" if clear else "rival", related_to=leader)

    return list(map(judged, tried))
