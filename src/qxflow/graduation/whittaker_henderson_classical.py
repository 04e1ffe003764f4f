"""Whittaker-Henderson in its classical form: least squares on q, or on a transform of it."""

import math

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.cells import Cells
from qxflow.core.errors import InputError
from qxflow.core.messages import Message
from qxflow.graduation import reml
from qxflow.graduation.bands import Bands
from qxflow.graduation.criteria import LeastSquares
from qxflow.graduation.fit import (
    GraduationFit,
    LinearRefitter,
    declined,
    graduated,
    impossible_rate,
)
from qxflow.graduation.penalised_likelihood import difference_penalty


def classical_whittaker_henderson(
    name: str,
    cells: Cells,
    loss: LeastSquares,
    order: int,
    lambda_: float | None,
    base: Floats | None,
    parameters: dict[str, object],
) -> GraduationFit:
    """Against a `base` hazard, the ratio to it is smoothed; on a log scale, the difference."""
    if loss.transform == "cumulative_logit":
        raise InputError(f"{name} cannot smooth cumulative logits.", "Take another `transform`.")
    bands = Bands(cells)
    if bands.widest > 1:
        return declined(name, cells, Message("it needs single ages, not bands"))
    factor, shift = np.ones(len(bands.ages)), np.zeros(len(bands.ages))
    if base is not None and loss.transform in ("q", "hazard"):
        factor = loss.scale.of(base)
    elif base is not None:
        shift = loss.scale.of(base)
    weights = bands.spread(loss.weights) * factor**2
    observed = (bands.spread(loss.observed) - shift) / factor
    penalty = difference_penalty(len(weights), order)
    lambda_ = lambda_ or _by_reml(observed, weights, penalty, order)
    smoother = np.linalg.solve(np.diag(weights) + lambda_ * penalty, np.diag(weights))
    with np.errstate(all="ignore"):
        hazard = loss.scale.hazard(factor * (smoother @ observed) + shift)
    if (reason := impossible_rate(bands.ages, hazard)) is not None:
        return declined(name, cells, reason)
    slope = loss.scale.slope(hazard) / factor
    refitter = LinearRefitter(hazard, bands.total(smoother * slope / slope[:, None]))
    smoothed = "y(x)" if base is None else "(y(x) / y_ref(x))"
    if shift.any():
        smoothed = "(y(x) - y_ref(x))"
    return graduated(
        name,
        cells,
        hazard,
        refitter.covariance(cells),
        edf=float(np.trace(smoother)),
        parameters={"lambda": lambda_, **parameters},
        formula=f"min Σ w(x) (y(x) - y_crude(x))^2 + lambda Σ (Δ^{order} {smoothed})^2; "
        f"y = {loss.transform}",
        findings=loss.findings,
        forces_total=False,
        refitter=refitter,
    )


def _by_reml(observed: Floats, weights: Floats, penalty: Floats, order: int) -> float:
    def scores(grid: Floats) -> Floats:
        lambdas = np.exp(grid)
        systems = np.diag(weights) + lambdas[:, None, None] * penalty
        fitted = np.linalg.solve(systems, weights * observed)
        roughness = (np.diff(fitted, order) ** 2).sum(axis=1)
        value = (fitted - observed) ** 2 @ weights + lambdas * roughness
        rank, spare = len(weights) - order, int((weights > 0).sum()) - order
        return reml.score(value, np.linalg.slogdet(systems)[1], grid, rank, spare)

    weight = float(weights.mean())
    grid = reml.log_lambdas(weight, len(weights), order, lowest=1e-3 * weight)
    return math.exp(reml.refined(grid, scores(grid), scores))
