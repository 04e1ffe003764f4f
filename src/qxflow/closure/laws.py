"""Closures by a law of mortality, fitted to the oldest fitted ages."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from qxflow.closure.lines import Age, Lines, Tail, ended
from qxflow.core.arrays import Floats, Integers
from qxflow.core.cells import cells_from_rates
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.messages import Message
from qxflow.graduation.criteria import Poisson
from qxflow.graduation.law import Curve, Law
from qxflow.graduation.law_fitting import Engine

_BATCH = 500


def closure_by(law: Law) -> Callable[..., Tail]:
    """A law of the graduations, as a method of the closures' registry."""

    def method(
        lines: Lines,
        start: Floats | None = None,
        *,
        omega: Age = 130,
        span: Annotated[int, Field(ge=4)] = 15,
    ) -> Tail:
        lines = lines.up_to(omega - 1)
        lines.require(len(law.bounds), law.name)
        ages = lines.ages[-span:]
        start = _start(law, ages, lines.at(ages)) if start is None else start
        theta = _fit(law, ages, lines.at(ages), start)
        later = np.arange(lines.last_age + 1, omega + 1)
        published = law.published(theta.reshape(-1, theta.shape[-1])[-1])
        return Tail(
            join=lines.last_age,
            qx=ended(hazard_to_qx(Curve(law, later, "integrated")(theta))),
            formula=law.formula,
            anchored=False,
            parameters={name: np.array([value]) for name, value in published.items()},
            settled={"start": start},
        )

    return method


def _start(law: Law, ages: Integers, qx: Floats) -> Floats:
    """The parameters of the mean line, from which every line is then fitted."""
    rows = qx.reshape(-1, len(ages))
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows):
        cells = cells_from_rates(ages, rows.mean(axis=0))
        theta, converged = Engine(cells, Poisson(cells, cells.deaths)).solve(law)
        if converged:
            return theta
    raise InputError(
        Message(
            "{law} cannot be fitted to the rates at ages {first}-{last}.",
            law=law.name,
            first=ages[0],
            last=ages[-1],
        ),
        Message("Change `span` or `join`, or choose another closure."),
    )


def _fit(law: Law, ages: Integers, qx: Floats, start: Floats) -> Floats:
    """Each line's parameters, by likelihood as if every age had the same exposure."""
    rows = qx.reshape(-1, len(ages))
    defined = np.flatnonzero(~np.isnan(rows).any(axis=1))
    cells = cells_from_rates(ages, np.zeros(len(ages)))
    theta = np.full((len(rows), len(start)), np.nan)
    for first in range(0, len(defined), _BATCH):
        batch = defined[first : first + _BATCH]
        engine = Engine(cells, Poisson(cells, qx_to_hazard(rows[batch]) * cells.exposure))
        theta[batch] = engine.descend(law, np.tile(start, (len(batch), 1)), tolerance=1e-11).theta
    return theta.reshape(*qx.shape[:-1], -1)
