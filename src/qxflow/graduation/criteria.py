"""The fitting criteria, as losses of the hazard over each cell's whole width."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from qxflow.core.arrays import Floats, Integers
from qxflow.core.cells import Cells
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Plural
from qxflow.graduation.bands import crude_hazard
from qxflow.graduation.statistics import unit_deviances

Criterion = Literal["poisson", "binomial", "least_squares"]
Transform = Literal["q", "hazard", "log_hazard", "log_q", "logit", "cumulative_logit"]
Weights = Literal["none", "exposure", "inverse_variance", "relative"]


class Scale(NamedTuple):
    """A function of the hazard, its derivative and its inverse."""

    of: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    hazard: Callable[[Floats], Floats]


_LOGIT = Scale(
    lambda h: np.log(np.expm1(h)), lambda h: 1 / hazard_to_qx(h), lambda y: np.logaddexp(0, y)
)
SCALES: dict[Transform, Scale] = {
    "q": Scale(hazard_to_qx, lambda h: np.exp(-h), qx_to_hazard),
    "hazard": Scale(np.positive, np.ones_like, np.positive),
    "log_hazard": Scale(np.log, np.reciprocal, np.exp),
    "log_q": Scale(
        lambda h: np.log(hazard_to_qx(h)),
        lambda h: 1 / np.expm1(h),
        lambda y: qx_to_hazard(np.exp(y)),
    ),
    "logit": _LOGIT,
    "cumulative_logit": _LOGIT,
}


class Terms(NamedTuple):
    """A loss for each row, and half its gradient and expected curvature in each cell."""

    value: Floats
    gradient: Floats
    curvature: Floats


class Loss(ABC):
    by_likelihood = True
    findings: tuple[Finding, ...] = ()

    def response(self, hazard: Floats) -> Floats:
        """What is compared with the data: a linear function of the cells' hazards."""
        return hazard

    @abstractmethod
    def terms(self, response: Floats, rows: Integers) -> Terms:
        """`rows` say which of several sets of deaths each response is meant for."""


@dataclass(frozen=True)
class Poisson(Loss):
    """`deaths` are one for each cell, or draws by cells."""

    cells: Cells
    deaths: Floats

    def terms(self, response: Floats, rows: Integers) -> Terms:
        deaths = self.deaths if self.deaths.ndim == 1 else self.deaths[rows]
        lives = self.cells.exposure / self.cells.widths
        value = unit_deviances(deaths, lives * response).sum(axis=-1)
        return Terms(value, lives - deaths / response, lives / response)


class Binomial(Loss):
    """Each year of age that a life starts is one trial, in a band too."""

    def __init__(self, cells: Cells) -> None:
        self.deaths, self.widths = cells.deaths, cells.widths
        # Someone who enters during the year of age and dies counts for less than one life.
        self.lives = np.maximum(cells.initial_exposure, cells.deaths)

    def terms(self, response: Floats, rows: Integers) -> Terms:
        yearly = response / self.widths
        qx, survivors = hazard_to_qx(yearly), self.lives - self.deaths
        dead = xlogy(self.deaths, self.deaths / (self.lives * qx))
        alive = xlogy(survivors, survivors / self.lives) + survivors * yearly
        gradient = (self.lives - self.deaths / qx) / self.widths
        curvature = self.lives / np.expm1(yearly) / self.widths**2
        return Terms(2 * (dead + alive).sum(axis=-1), gradient, curvature)


class LeastSquares(Loss):
    by_likelihood = False

    def __init__(self, cells: Cells, transform: Transform, weights: Weights) -> None:
        self.transform = transform
        self.scale = SCALES[transform]
        with np.errstate(all="ignore"):
            observed = self.scale.of(self.response(crude_hazard(cells)))
            weight = self._weights(cells, weights, observed)
        usable = np.isfinite(observed) & np.isfinite(weight)
        self.observed = np.where(usable, observed, 0.0)
        self.weights = np.where(usable, weight, 0.0)
        if count := int((~usable).sum()):
            left_out = Plural(
                "Least squares on this scale leave out {count} age without deaths, which "
                "overstates mortality there.",
                "Least squares on this scale leave out the {count} ages without deaths, which "
                "overstates mortality there.",
                count,
                count=count,
            )
            self.findings = (Finding("ages_left_out", left_out),)

    def response(self, hazard: Floats) -> Floats:
        return hazard.cumsum(axis=-1) if self.transform == "cumulative_logit" else hazard

    def terms(self, response: Floats, rows: Integers) -> Terms:
        gap, slope = self.scale.of(response) - self.observed, self.scale.slope(response)
        value = (self.weights * gap**2).sum(axis=-1)
        return Terms(value, self.weights * gap * slope, self.weights * slope**2)

    def _weights(self, cells: Cells, weights: Weights, observed: Floats) -> Floats:
        if weights == "none":
            return np.ones_like(observed)
        if weights == "exposure":
            return cells.exposure / cells.exposure.mean()
        if weights == "relative":
            return 1 / observed**2
        # n / (q (1 - q)), carried to the scale. An age without deaths is given half of one.
        hazard = cells.widths * np.where(cells.deaths > 0, cells.deaths, 0.5) / cells.exposure
        yearly = np.expm1(hazard / cells.widths) / cells.initial_exposure
        variance = self.response(yearly * cells.widths**2)
        return 1 / (variance * self.scale.slope(self.response(hazard)) ** 2)


def loss_for(
    cells: Cells, criterion: Criterion, transform: Transform | None, weights: Weights | None
) -> Loss:
    if criterion == "least_squares":
        return LeastSquares(cells, transform or "q", weights or "none")
    refuse_idle_options(criterion, transform, weights)
    return Poisson(cells, cells.deaths) if criterion == "poisson" else Binomial(cells)


def refuse_idle_options(criterion: str, transform: str | None, weights: str | None) -> None:
    if criterion != "least_squares" and (transform or weights):
        raise InputError(
            f"The option '{'transform' if transform else 'weights'}' belongs to least squares.",
            'Add criterion = "least_squares", or remove it.',
        )
