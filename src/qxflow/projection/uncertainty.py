"""A study's simulations: fans of life expectancy, and the intervals of the parameters."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.conventions import CONFIDENCE, Z_95
from qxflow.core.workspace import Workspace
from qxflow.projection.fit import ProjectionFit, batch_sizes
from qxflow.projection.model import NUDGE, Model

QUANTILES = {"q025": 0.025, "q100": 0.1, "q250": 0.25, "median": 0.5}
QUANTILES |= {"q750": 0.75, "q900": 0.9, "q975": 0.975}
_USUAL_AGE = 65
# The draws of one task, fixed so that they do not depend on the number of workers.
_TASK = 250


def headline_age(model: Model) -> int:
    """The age of the life expectancies shown: 65, or the nearest with ten fitted ages above it."""
    return int(max(model.ages[0], min(_USUAL_AGE, model.ages[-1] - 10)))


def trend_fan(
    fit: ProjectionFit, until: int, paths: int, seed: Sequence[int], workspace: Workspace
) -> pl.DataFrame:
    batches = workspace.map(partial(_simulated, fit, until, seed), _tasks(paths))
    return _fan(fit, until, "trend", np.vstack(batches))


def bootstrapped(
    fit: ProjectionFit, until: int, draws: int, seed: Sequence[int], workspace: Workspace
) -> tuple[Floats, pl.DataFrame]:
    """The parameters of the refits that converged, and their fan."""
    batches = workspace.map(partial(_refitted, fit, until, seed), _tasks(draws))
    theta, lived = (np.vstack(parts) for parts in zip(*batches, strict=True))
    converged = np.isfinite(theta).all(axis=1)
    return theta[converged], _fan(fit, until, "estimation", lived[converged])


def parameter_frame(
    fit: ProjectionFit, *, intervals: bool = True, refits: Floats | None = None
) -> pl.DataFrame:
    """Parameter, axis, at, value, and 95% bounds: from `refits`, else by the delta method."""
    model = fit.model
    estimates = model.parameters(model.theta[None])
    bounds = [np.full((2, p.values.size), np.nan) for p in estimates]
    if refits is not None and len(refits):
        tails = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
        bounds = [np.quantile(p.values, tails, axis=0) for p in model.parameters(refits)]
    elif intervals and model.observed.sampled and not all(p.of_trend for p in estimates):
        nudged = model.parameters(model.theta + NUDGE * model.directions)
        for place, (near, estimate) in enumerate(zip(nudged, estimates, strict=True)):
            margin = Z_95 * np.linalg.norm(near.values - estimate.values, axis=0) / NUDGE
            bounds[place] = np.array([estimate.values[0] - margin, estimate.values[0] + margin])
    rows = [
        (p.name, p.axis, at, value, *((None, None) if p.of_trend else interval))
        for p, pair in zip(estimates, bounds, strict=True)
        for at, value, interval in zip(
            [None] if p.at is None else p.at.tolist(),
            p.values.ravel().tolist(),
            pair.reshape(2, -1).T.tolist(),
            strict=True,
        )
    ]
    named = {p.name for p in estimates}
    rows += [
        (name, None, None, value, None, None)
        for name, value in fit.parameters.items()
        if name not in named and isinstance(value, int | float)
    ]
    schema = {"parameter": pl.String, "axis": pl.String, "at": pl.Int64}
    schema |= dict.fromkeys(("value", "lower", "upper"), pl.Float64)
    return pl.DataFrame(rows, schema, orient="row").fill_nan(None)


def _tasks(draws: int) -> list[tuple[int, int]]:
    return list(enumerate(batch_sizes(draws, _TASK)))


def _simulated(
    fit: ProjectionFit, until: int, seed: Sequence[int], task: tuple[int, int]
) -> Floats:
    return _years_lived(fit.model, fit.simulate(task[1], until=until, seed=(*seed, task[0])))


def _refitted(
    fit: ProjectionFit, until: int, seed: Sequence[int], task: tuple[int, int]
) -> tuple[Floats, Floats]:
    theta = fit.refits(task[1], seed=(*seed, task[0]))
    return theta, _years_lived(fit.model, fit.surfaces(theta, until))


def _years_lived(model: Model, qx: Floats) -> Floats:
    """The period life expectancy from the headline age to the end of the fitted ages."""
    return (1 - qx[:, headline_age(model) - model.ages[0] :]).cumprod(axis=1).sum(axis=1)


def _fan(fit: ProjectionFit, until: int, uncertainty: str, lived: Floats) -> pl.DataFrame:
    model, years = fit.model, fit.years(until)
    central = _years_lived(model, fit.surfaces(model.theta[None], until))[0]
    quantiles = np.full((len(QUANTILES), len(years)), np.nan)
    if len(lived):
        quantiles = np.quantile(lived, list(QUANTILES.values()), axis=0)
    columns = {
        "uncertainty": uncertainty,
        "from_age": headline_age(model),
        "to_age": int(model.ages[-1]) + 1,
        "year": years,
        "draws": len(lived),
        "central": central,
    }
    return pl.DataFrame(columns | dict(zip(QUANTILES, quantiles, strict=True))).fill_nan(None)
