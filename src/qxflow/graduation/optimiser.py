"""Levenberg-Marquardt within bounds, on many rows at once: several starts, or several draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.graduation.criteria import Loss

Model = Callable[[Floats], Floats]

_ITERATIONS = 300
_DIFFERENCE = 1e-7  # parameters are of the order of one
_LEAST_DAMPING = 1e-11
_PATIENCE = 10


class Minimum(NamedTuple):
    theta: Floats
    value: Floats
    converged: Booleans


class _Local(NamedTuple):
    """The loss around some parameters. `noise` is the least change that rounding lets one see."""

    value: Floats
    gradient: Floats
    curvature: Floats
    noise: Floats


def with_slopes(model: Model, theta: Floats) -> tuple[Floats, Floats]:
    """The model's values, rows by cells, and derivatives, rows by parameters by cells."""
    count = theta.shape[-1]
    values = model(theta[:, None, :] + _DIFFERENCE * np.eye(count + 1, count, k=-1))
    return values[:, 0], (values[:, 1:] - values[:, :1]) / _DIFFERENCE


def minimise(
    model: Model, loss: Loss, starts: Floats, bounds: tuple[Floats, Floats], tolerance: float
) -> Minimum:
    """A row has converged when a Newton step would gain under `tolerance` of its loss."""
    theta = np.clip(starts, *bounds)
    rows = np.arange(len(theta))
    here = _local(model, loss, theta, rows)
    damping = np.full(len(theta), 1e-6)
    converged = np.zeros(len(theta), dtype=np.bool_)
    rows, earlier = rows[np.isfinite(here.value)], here.value.copy()
    for iteration in range(1, _ITERATIONS + 1):
        if not len(rows):
            break
        system = _System(here, theta, rows, bounds)
        value, noise = here.value[rows], here.noise[rows]
        done = system.gain(_LEAST_DAMPING) <= tolerance * value + noise
        stalled = np.zeros_like(done)
        if iteration % _PATIENCE == 0:
            # On a flat ridge the parameters may wander for ever while the rates stand still.
            stalled = earlier[rows] - value <= 1e-6 * value + noise
            done |= stalled & (system.gain(1e-3) <= 1e-4 * value + noise)
            earlier = here.value.copy()
        converged[rows[done]] = True
        step = system.step(np.where(done, _LEAST_DAMPING, damping[rows]))
        trial = np.clip(theta[rows] + step, *bounds)
        there = _local(model, loss, trial, rows)
        better = there.value < value
        damping[rows] = _next_damping(damping[rows], value - there.value, system.foreseen(step))
        theta[rows[better]] = trial[better]
        for kept, found in zip(here, there, strict=True):
            kept[rows[better]] = found[better]
        rows = rows[~done & ~(stalled & (damping[rows] > 1e8))]
    return Minimum(theta, here.value, converged)


def _next_damping(damping: Floats, gained: Floats, foreseen: Floats) -> Floats:
    factor = np.select([gained > 0.6 * foreseen, gained > 0.2 * foreseen], [0.15, 1.0], 3.0)
    return np.clip(damping * np.where(gained > 0, factor, 8.0), _LEAST_DAMPING, 1e12)


def _local(model: Model, loss: Loss, theta: Floats, rows: Integers) -> _Local:
    with np.errstate(all="ignore"):
        response, slopes = with_slopes(model, theta)
        terms = loss.terms(response, rows)
        gradient = (slopes @ terms.gradient[..., None])[..., 0]
        curvature = (slopes * terms.curvature[:, None, :]) @ slopes.swapaxes(1, 2)
        noise = 1e-14 * (terms.curvature * response**2).sum(axis=-1)
        total = terms.value + gradient.sum(axis=-1) + curvature.sum(axis=(1, 2))
        possible = np.isfinite(total) & (response > 0).all(axis=-1)
    return _Local(np.where(possible, terms.value, np.inf), gradient, curvature, noise)


class _System:
    """Newton's equations at unit diagonal, without the parameters that a bound holds back."""

    def __init__(
        self, local: _Local, theta: Floats, rows: Integers, bounds: tuple[Floats, Floats]
    ) -> None:
        self.gradient, self.curvature, at = local.gradient[rows], local.curvature[rows], theta[rows]
        diagonal = np.diagonal(self.curvature, axis1=1, axis2=2)
        held = np.where(self.gradient > 0, at <= bounds[0], at >= bounds[1])
        held |= diagonal <= 1e-16 * diagonal.max(axis=1, keepdims=True)
        self.unit = np.where(held, 0.0, 1 / np.sqrt(np.where(held, 1.0, diagonal)))
        self.scaled = self.curvature * self.unit[:, :, None] * self.unit[:, None, :]

    def step(self, damping: Floats | float) -> Floats:
        ridge = np.reshape(damping, (-1, 1, 1)) * np.eye(self.unit.shape[1])
        right = (self.gradient * self.unit)[..., None]
        return -self.unit * np.linalg.solve(self.scaled + ridge, right)[..., 0]

    def gain(self, damping: float) -> Floats:
        return -(self.gradient * self.step(damping)).sum(axis=1)

    def foreseen(self, step: Floats) -> Floats:
        bend = (self.curvature @ step[..., None])[..., 0]
        return -(step * (2 * self.gradient + bend)).sum(axis=1)
