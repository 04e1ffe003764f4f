"""Cox's and Brass's models, which take their shape from a reference table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.table import Table
from qxflow.graduation.bands import Bands
from qxflow.graduation.criteria import SCALES, Criterion, Transform, Weights, loss_for
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.law import FREE, Law
from qxflow.graduation.law_fitting import Engine
from qxflow.graduation.reference_at_date import standard_for

_LOGIT = SCALES["logit"]


def _log_ratio(cells: Cells, standard: Table) -> float:
    """The logarithm of actual over expected deaths."""
    bands = Bands(cells)
    hazard = bands.total(qx_to_hazard(standard.rates(bands.ages))) / cells.widths
    return math.log(cells.deaths.sum() / (hazard @ cells.exposure))


@dataclass(frozen=True)
class Cox(Law):
    standard: Table

    name = "cox"
    by_year = True
    formula = "mu(x) = theta mu_ref(x)"
    bounds = (FREE,)

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        return np.exp(theta[0]) * qx_to_hazard(self.standard.rates(x))

    def published(self, theta: Floats) -> dict[str, object]:
        return {"theta": math.exp(theta[0]), "reference": self.standard.name}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        return [(_log_ratio(cells, self.standard),)]


@dataclass(frozen=True)
class Brass(Law):
    """With an `origin`, the logits are those of the probability of dying since that age."""

    standard: Table
    origin: int | None = None

    name = "brass"
    by_year = True
    bounds = (FREE, FREE)

    @property
    def formula(self) -> str:
        if self.origin is None:
            return "logit q(x) = a logit q_ref(x) + b"
        return f"logit Q(x) = a logit Q_ref(x) + b; Q(x) = 1 - l(x + 1) / l({self.origin})"

    def hazard(self, x: Floats, theta: Floats) -> Floats:
        if self.origin is None:
            return self._shifted(qx_to_hazard(self.standard.rates(x)), theta)
        ages = np.arange(self.origin, max(int(x.max()), self.origin) + 1)
        cumulated = self._shifted(qx_to_hazard(self.standard.rates(ages)).cumsum(), theta)
        yearly = np.diff(cumulated, prepend=0.0)
        yearly = np.where(np.isposinf(cumulated), np.inf, yearly)
        index = x.astype(np.int64) - self.origin
        return np.where(index >= 0, yearly.take(index, axis=-1, mode="clip"), np.nan)

    def published(self, theta: Floats) -> dict[str, object]:
        return {"a": float(theta[0]), "b": float(theta[1]), "reference": self.standard.name}

    def starts(self, cells: Cells) -> Sequence[Sequence[float]]:
        return [(1.0, _log_ratio(cells, self.standard))]

    @staticmethod
    def _shifted(hazard: Floats, theta: Floats) -> Floats:
        slope, intercept = theta
        shifted = np.log1p(np.exp(slope * _LOGIT.of(hazard) + intercept))
        return np.where(np.isposinf(hazard), np.inf, shifted)


def cox(
    cells: Cells,
    *,
    reference: Table | str | None = None,
    criterion: Criterion = "poisson",
    transform: Transform | None = None,
    weights: Weights | None = None,
) -> GraduationFit:
    law = Cox(standard_for(cells, reference, Cox.name))
    return Engine(cells, loss_for(cells, criterion, transform, weights)).fit(law)


def brass(
    cells: Cells,
    *,
    reference: Table | str | None = None,
    cumulative: bool = False,
    criterion: Criterion = "poisson",
    transform: Transform | None = None,
    weights: Weights | None = None,
) -> GraduationFit:
    """Least squares are by default those between the model's own logits."""
    origin = int(cells.ages[0]) if cumulative else None
    law = Brass(standard_for(cells, reference, Brass.name), origin)
    if criterion == "least_squares" and transform is None:
        transform = "cumulative_logit" if cumulative else "logit"
    return Engine(cells, loss_for(cells, criterion, transform, weights)).fit(law)
