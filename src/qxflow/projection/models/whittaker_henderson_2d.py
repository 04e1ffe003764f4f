"""Smoothing by age and year, after which each age carries on at its own past pace.

The penalty would extend the slope of the last two years for ever. Here each age's smoothed log
hazard is an index instead, as kappa is in Lee-Carter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from qxflow.core.arrays import Floats, Integers
from qxflow.core.threads import one_thread
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.indices import Indices
from qxflow.projection.model import Model, Parameter
from qxflow.projection.observed import FEWEST_YEARS, Observed
from qxflow.projection.surface_smoothing import Smoother, smooth

Trend = Literal["random_walk", "linear"]


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothedSurface(Model):
    """`theta` is the log hazard of every cell."""

    smoother: Smoother
    index: Trend

    @property
    def edf(self) -> float:
        return float((self.smoother.variance * self.expected).sum())

    @cached_property
    def indices(self) -> tuple[Indices, ...]:
        used = self.observed.used
        years, weights = self.observed.years[used], self.observed.weights[used]
        return (Indices.fitted((), self._used(self.theta[None])[0], years, weights, self.index),)

    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        return self.indices[0].central(self._used(theta), years)

    def simulate(self, years: Integers, paths: int, random: np.random.Generator) -> Floats:
        central = self.log_hazard(self.theta[None], years)
        return central + self.indices[0].errors(years, paths, random)

    def trend_variance(self, years: Integers) -> Floats:
        return self.indices[0].variance(np.eye(len(self.ages)), years)

    @one_thread()
    def sampling_variance(self, years: Integers) -> Floats:
        """Other years are a few combinations of those observed, solved for at each age."""
        used, ages = self.observed.used, len(self.ages)
        weights, _ = self.indices[0].processes[0].predictor(years)
        variance = self.smoother.variance[:, used] @ weights.T
        unseen = ~np.isin(years, self.observed.years[used])
        if not unseen.any():
            return variance
        left, values, right = np.linalg.svd(weights[unseen], full_matrices=False)
        rank = int((values > 1e-8 * values[0]).sum())
        combinations = np.zeros((rank, len(used)))
        combinations[:, used] = right[:rank]
        probes = np.einsum("xy,kt->xkyt", np.eye(ages), combinations)
        solved = self.smoother.solve(probes.reshape(-1, ages, len(used))).reshape(probes.shape)
        covariance = np.einsum("xkxt,lt->xkl", solved, combinations)
        mix = left[:, :rank] * values[:rank]
        variance[:, unseen] = np.einsum("tk,xkl,tl->xt", mix, covariance, mix)
        return variance

    @one_thread()
    def refit(self, deaths: Floats) -> Floats:
        """The refits keep the same lambdas."""
        return self.smoother.fit(self.theta, deaths).reshape(len(deaths), -1)

    def parameters(self, theta: Floats) -> list[Parameter]:
        drift = self.indices[0].processes[0].slope(self._used(theta))
        return [Parameter("drift", drift, "age", self.ages, of_trend=True)]

    def _used(self, theta: Floats) -> Floats:
        return theta.reshape(len(theta), len(self.ages), -1)[:, :, self.observed.used]


def whittaker_henderson_2d(
    observed: Observed,
    *,
    order: Annotated[int, Field(ge=2, le=3)] = 2,
    lambdas: tuple[PositiveFloat, PositiveFloat] | None = None,
    index: Trend = "random_walk",
) -> ProjectionFit:
    observed.require(ages=order + 1, years=max(order + 1, FEWEST_YEARS))
    log_hazard, smoother = smooth(observed.deaths, observed.exposure, order, lambdas)
    model = SmoothedSurface(
        observed=observed, theta=log_hazard.ravel(), smoother=smoother, index=index
    )
    return ProjectionFit.of(
        "whittaker_henderson_2d",
        model,
        f"ln mu = a surface whose differences of order {order} are penalised by age and by year",
        lambda_age=float(smoother.lambdas[0]),
        lambda_year=float(smoother.lambdas[1]),
    )
