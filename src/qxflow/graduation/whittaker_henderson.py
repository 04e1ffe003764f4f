"""Whittaker-Henderson: the log hazard, as close to the deaths as a penalty on roughness allows."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.graduation import reml
from qxflow.graduation.bands import Bands, middle_ages
from qxflow.graduation.criteria import (
    Criterion,
    LeastSquares,
    Poisson,
    Transform,
    Weights,
    loss_for,
)
from qxflow.graduation.fit import GraduationFit, declined, graduated, too_thin
from qxflow.graduation.penalised_likelihood import Penalised, Smoothed
from qxflow.graduation.reference_at_date import standard_for
from qxflow.graduation.whittaker_henderson_classical import classical_whittaker_henderson

NAME = "whittaker_henderson"
_LOWEST_LAMBDA = 0.5


def whittaker_henderson(
    cells: Cells,
    *,
    order: Annotated[int, Field(ge=1, le=4)] = 2,
    lambda_: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None,
    reference: Table | str | None = None,
    criterion: Criterion = "poisson",
    transform: Transform | None = None,
    weights: Weights | None = None,
) -> GraduationFit:
    """With a `reference`, the ratio to it is smoothed. Least squares give the classical form."""
    loss, bands = loss_for(cells, criterion, transform, weights), Bands(cells)
    standard = None if reference is None else standard_for(cells, reference, NAME)
    if (reason := too_thin(cells, order + 1)) is not None:
        return declined(NAME, cells, reason)
    if bands.overlap:
        return declined(NAME, cells, Message("its bands of ages overlap"))
    base = None if standard is None else qx_to_hazard(standard.rates(bands.ages))
    parameters = {"order": order, **({"reference": standard.name} if standard else {})}
    try:
        if isinstance(loss, LeastSquares):
            return classical_whittaker_henderson(
                NAME, cells, loss, order, lambda_, base, parameters
            )
        problem = Penalised(bands, loss, order, np.ones(len(bands.ages)) if base is None else base)
        return _by_likelihood(cells, problem, lambda_, parameters)
    except np.linalg.LinAlgError:
        return declined(NAME, cells, Message("its equations are singular at this order and lambda"))


def _by_likelihood(
    cells: Cells, problem: Penalised, lambda_: float | None, parameters: dict[str, object]
) -> GraduationFit:
    start, search = _start(cells, problem), None
    if lambda_ is None:
        search = _Search(cells, problem, start)
        lambda_, start = search.best_lambda(), search.start
    found = problem.solve(np.array([lambda_]), start)
    if not found.converged[0]:
        return declined(NAME, cells, Message("its equations do not converge"))
    theta, covariance = found.theta[0], found.covariance(0)
    whole = covariance if search is None else search.covariance_around(theta)
    sampling = covariance - lambda_ * covariance @ problem.penalty @ covariance
    ratio = " / m_ref(x)" if "reference" in parameters else ""
    return graduated(
        NAME,
        cells,
        problem.hazard(theta),
        whole,
        smoothing_error=whole - sampling,
        edf=len(theta) - lambda_ * float((covariance * problem.penalty).sum()),
        parameters={"lambda": lambda_, **parameters},
        formula=f"min deviance + lambda Σ (Δ^{problem.order} ln(m(x){ratio}))^2; "
        "q(x) = 1 - exp(-m(x))",
        refitter=_Refitter(problem.order, lambda_, problem.base, theta),
    )


def _start(cells: Cells, problem: Penalised) -> Floats:
    """A rough local ratio of deaths to the base, which is never zero."""
    distance = np.abs(problem.bands.ages[:, None] + 0.5 - middle_ages(cells))
    kernel = np.exp(-distance / 2) + 1e-6
    expected = problem.bands.total(problem.base) * cells.exposure / cells.widths
    return np.log((kernel @ cells.deaths) / (kernel @ expected))


class _Search:
    """The fits along a grid of lambdas: they locate the best, and measure the doubt about it."""

    def __init__(self, cells: Cells, problem: Penalised, start: Floats) -> None:
        self.problem = problem
        self.spare = None if cells.sampled else len(cells.ages) - problem.order
        weight = float(cells.deaths.sum()) / len(start)
        lowest = _LOWEST_LAMBDA if cells.sampled else 1e-4 * weight
        self.grid = reml.log_lambdas(weight, len(start), problem.order, lowest)
        self.fits = problem.solve(np.exp(self.grid), start, tolerance=1e-8)
        self.scores = self._scores(self.fits, self.grid)
        self.start = self.fits.theta[self.scores.argmin()]

    def best_lambda(self) -> float:
        def evaluate(grid: Floats) -> Floats:
            return self._scores(self.problem.solve(np.exp(grid), self.start, 1e-13), grid)

        return math.exp(reml.refined(self.grid, self.scores, evaluate))

    def covariance_around(self, theta: Floats) -> Floats:
        """The posterior mean square about the estimate, over every likely lambda."""
        weights = reml.posterior(self.grid, self.scores)
        rows = np.flatnonzero(weights > 1e-3).tolist()
        weights, gaps = weights[rows] / weights[rows].sum(), self.fits.theta[rows] - theta
        within = np.tensordot(weights, [self.fits.covariance(row) for row in rows], axes=1)
        return within + (gaps.T * weights) @ gaps

    def _scores(self, fits: Smoothed, grid: Floats) -> Floats:
        rank = fits.theta.shape[1] - self.problem.order
        scores = reml.score(fits.value, fits.log_determinant, grid, rank, self.spare)
        return np.where(np.isfinite(scores), scores, np.inf)


@dataclass(frozen=True)
class _Refitter:
    order: int
    lambda_: float
    base: Floats
    theta: Floats

    def __call__(self, cells: Cells, deaths: Floats) -> Floats:
        problem = Penalised(Bands(cells), Poisson(cells, deaths), self.order, self.base)
        lambdas = np.full(len(deaths), self.lambda_)
        return problem.hazard(problem.solve(lambdas, self.theta, tolerance=1e-6).theta)
