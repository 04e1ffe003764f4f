"""Proportional hazards on a generational reference."""

from dataclasses import dataclass, replace

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.table import Table
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Parameter
from qxflow.projection.observed import Observed
from qxflow.projection.positioning import (
    Criterion,
    Positioned,
    covered,
    generational,
    reference_ends,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cox(Positioned):
    def relation(self, theta: Floats, qx: Floats) -> Floats:
        return np.log(theta[:, :, None] * qx_to_hazard(qx[0]))

    def refit(self, deaths: Floats) -> Floats:
        theta = np.tensordot(deaths, self._death_weights(), axes=2)[:, None]
        return np.where(theta > 0, theta, np.nan)

    def parameters(self, theta: Floats) -> list[Parameter]:
        return [Parameter("theta", theta[:, 0])]

    def _directions(self) -> Floats:
        return np.sqrt([[(self._death_weights() ** 2 * self.expected).sum()]])

    def _death_weights(self) -> Floats:
        """Either estimate of theta is a weighted sum of the deaths."""
        hazard, exposure = qx_to_hazard(self.observed_rates()[0]), self.observed.exposure
        if self.criterion == "poisson":
            return np.full(hazard.shape, 1 / (exposure * hazard).sum())
        weighted = (exposure > 0) * self.observed.weights * hazard
        return weighted / np.where(exposure > 0, exposure, 1.0) / (weighted * hazard).sum()


def fit_cox(observed: Observed, references: tuple[Table, ...], criterion: Criterion) -> Cox:
    model = Cox(observed=observed, theta=np.ones(1), references=references, criterion=criterion)
    return replace(model, theta=model.refit(observed.deaths[None])[0])


def cox(
    observed: Observed, *, reference: Table | str | None = None, criterion: Criterion = "poisson"
) -> ProjectionFit:
    references = generational("cox", reference)
    model = fit_cox(covered(observed, references), references, criterion)
    return ProjectionFit.of("cox", model, "mu = theta mu_ref", *reference_ends(references))
