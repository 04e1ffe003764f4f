"""Closures that take each rate from the few before it."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from qxflow.closure.lines import Age, Lines, Tail, ended
from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message

Order = Literal[1, 2, 3]
Weights = Annotated[tuple[PositiveFloat, ...], Field(min_length=1, max_length=3)]

JAUMAIN_EXPONENTS = {1: (0.6,), 2: (0.25, 0.26393), 3: (0.121225, 0.138248, 0.1)}


def mechanical(
    lines: Lines,
    *,
    omega: Age = 110,
    order: Order | None = None,
    coefficients: Weights | None = None,
) -> Tail:
    """q(x) = a1 q(x-1) + ... + ak q(x-k), the coefficients scaled so that q(omega) is 1."""
    weights = _weights("coefficients", coefficients, order) or (1.0,) * (order or 1)
    lines = lines.up_to(omega - 1)
    start = _last_rates(lines, len(weights), "mechanical")
    steps = omega - lines.last_age
    factor = _factor_to_reach_one(start, weights, steps)
    terms = " + ".join(f"a{lag} q(x-{lag})" for lag in range(1, len(weights) + 1))
    return Tail(
        join=lines.last_age,
        qx=ended(np.minimum(1.0, _recur(start, weights, factor, steps))),
        formula=f"q(x) = {terms}",
        parameters={f"a{lag}": factor * weight for lag, weight in enumerate(weights, 1)},
    )


def jaumain(
    lines: Lines, *, omega: Age = 110, order: Order | None = None, exponents: Weights | None = None
) -> Tail:
    """The same recurrence on ln q. It only tends to 1, which is set at omega."""
    weights = _weights("exponents", exponents, order) or JAUMAIN_EXPONENTS[order or 1]
    if sum(weights) >= 1:
        raise InputError(
            f"The exponents of jaumain add up to {sum(weights):g}, so the rates would not rise.",
            "Give exponents that add up to less than 1.",
        )
    lines = lines.up_to(omega - 1)
    start = _last_rates(lines, len(weights), "jaumain")
    qx = ended(np.exp(_recur(np.log(start), weights, 1.0, omega - lines.last_age)))
    jump = Message(
        "The Jaumain closure jumps at the join: the rate is multiplied by {ratio:,.1f} from age "
        "{age} to the next.",
        ratio=float(np.nanmax(qx[..., 0] / start[..., -1])),
        age=lines.last_age,
    )
    terms = " + ".join(f"{weight:g} ln q(x-{lag})" for lag, weight in enumerate(weights, 1))
    return Tail(
        join=lines.last_age,
        qx=qx,
        formula=f"ln q(x) = {terms}",
        findings=(Finding("closure_jump", jump),),
    )


def _weights(
    option: str, given: tuple[float, ...] | None, order: int | None
) -> tuple[float, ...] | None:
    if given is not None and order is not None and len(given) != order:
        raise InputError(
            f"`{option}` has {len(given)} values, and `order` is {order}.", "Leave `order` out."
        )
    return given


def _last_rates(lines: Lines, count: int, method: str) -> Floats:
    lines.require(count, method)
    return lines.at(lines.ages[-count:])


def _recur(start: Floats, weights: tuple[float, ...], factor: Floats | float, steps: int) -> Floats:
    values = list(np.moveaxis(start, -1, 0))
    for _ in range(steps):
        values.append(factor * sum(w * values[-lag] for lag, w in enumerate(weights, 1)))
    return np.stack(values[-steps:], axis=-1)


def _factor_to_reach_one(start: Floats, weights: tuple[float, ...], steps: int) -> Floats:
    """By the secant method: ln q(omega) is convex in ln(factor), and a straight line for k = 1."""

    def miss(log_factor: Floats) -> Floats:
        return np.log(_recur(start, weights, np.exp(log_factor), steps)[..., -1])

    log_factor = np.full(start.shape[:-1], -np.log(sum(weights)))
    error, slope = miss(log_factor), np.full_like(log_factor, steps)
    for _ in range(50):
        moving = np.abs(error) > 1e-13
        if not moving.any():
            break
        step = np.where(moving, -error / slope, 0.0)
        log_factor, before = log_factor + step, error
        error = miss(log_factor)
        # Each step of the recurrence multiplies by the factor once at most, and the first does.
        slope = np.clip((error - before) / np.where(moving, step, 1.0), 1, steps)
    return np.exp(log_factor)
