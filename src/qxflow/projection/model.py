"""The base class of the projection models. Its methods take a batch of parameter vectors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.messages import Message
from qxflow.projection.indices import Indices
from qxflow.projection.observed import NotFittedError, Observed

# Fits handled at once: some megabytes for each array of surfaces.
BATCH = 50
NUDGE = 1e-5
_REDRAWS = 300


class Parameter(NamedTuple):
    """`values` is [fits], or [fits, at] along an `axis`: age, year or cohort.

    The error of a parameter `of_trend` comes from the index's own noise, not from the deaths.
    """

    name: str
    values: Floats
    axis: str | None = None
    at: Integers | None = None
    of_trend: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(ABC):
    """`theta` is the estimate from `observed`. Surfaces are [fits, ages, years]."""

    observed: Observed
    theta: Floats

    def __post_init__(self) -> None:
        if not np.isfinite(self.theta).all():
            raise NotFittedError(
                Message(
                    "The estimates did not settle: the deaths are too few or too uneven for "
                    "this model. Positioning on a generational reference with cox needs the fewest."
                )
            )

    @abstractmethod
    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        """The best estimate under each row of parameters."""

    @abstractmethod
    def refit(self, deaths: Floats) -> Floats:
        """The parameters for each surface of deaths; NaN where they cannot be found."""

    @abstractmethod
    def parameters(self, theta: Floats) -> list[Parameter]:
        """The rows of parameters under the names of the formula."""

    @property
    def edf(self) -> float:
        return float(len(self.theta))

    @property
    def ages(self) -> Integers:
        return self.observed.ages

    @property
    def indices(self) -> tuple[Indices, ...]:
        """Empty when the trend is a formula's or a reference's."""
        return ()

    def at_all_ages(self) -> Self | None:
        """The model beyond the fitted ages, if it rests on a reference that has others."""
        return None

    def simulate(self, years: Integers, paths: int, random: np.random.Generator) -> Floats:
        """Log hazards along random paths of the indices."""
        return np.repeat(self.log_hazard(self.theta[None], years), paths, axis=0)

    def trend_variance(self, years: Integers) -> Floats:
        """The variance of each log hazard, from the future of the indices."""
        return np.zeros((len(self.ages), len(years)))

    def sampling_variance(self, years: Integers) -> Floats:
        """The variance of each log hazard, from the parameters' error, by the delta method."""
        central = self.log_hazard(self.theta[None], years)
        variance = np.zeros(central.shape[1:])
        for first in range(0, len(self.directions), BATCH):
            nudged = self.theta + NUDGE * self.directions[first : first + BATCH]
            variance += (((self.log_hazard(nudged, years) - central) / NUDGE) ** 2).sum(axis=0)
        return variance

    @cached_property
    def directions(self) -> Floats:
        """Rows whose outer products add up to the covariance of `theta`."""
        return self._directions()

    def _directions(self) -> Floats:
        """These come from redrawn deaths, for an estimator that has no information matrix."""
        random = np.random.default_rng(0)
        draws = [self.refit(self.redraw(BATCH, random)) for _ in range(_REDRAWS // BATCH)]
        theta = np.vstack(draws)
        theta = theta[np.isfinite(theta).all(axis=1)]
        if len(theta) < _REDRAWS // 2:
            return np.full((1, len(self.theta)), np.nan)
        return np.linalg.qr((theta - theta.mean(axis=0)) / np.sqrt(len(theta) - 1)).R

    @cached_property
    def expected(self) -> Floats:
        """The fitted deaths in the observed cells."""
        log_hazard = self.log_hazard(self.theta[None], self.observed.years)[0]
        log_hazard = log_hazard[self.observed.ages - self.ages[0]]
        return self.observed.exposure * np.exp(np.where(self.observed.exposure, log_hazard, 0))

    def redraw(self, draws: int, random: np.random.Generator, level_variance: float = 0) -> Floats:
        """Poisson deaths around the fitted ones, all scaled by one uncertain level."""
        spread = np.sqrt(level_variance)
        level = random.lognormal(-level_variance / 2, spread, (draws, 1, 1))
        return random.poisson(level * self.expected).astype(float)
