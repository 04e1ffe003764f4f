"""Brass's relation between logits, on one generational reference or two, or age by age."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import AfterValidator, Field

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Parameter
from qxflow.projection.newton import error_directions, solve
from qxflow.projection.observed import NotFittedError, Observed
from qxflow.projection.parametric_fits import Curve
from qxflow.projection.positioning import (
    Criterion,
    Positioned,
    covered,
    generational,
    reference_ends,
)

LOCAL_WINDOW = 9
# Beyond this correlation, the variances of a1 and a2 are inflated tenfold.
_COLLINEAR = 0.95
_FEWEST_IN_WINDOW = 5


def _odd(window: int) -> int:
    if window % 2 == 0:
        raise ValueError("a centred window has an odd number of ages")
    return window


Window = Annotated[int, Field(ge=3), AfterValidator(_odd)]


def log_hazard_and_slopes(theta: Floats, logits: Floats) -> tuple[Floats, Floats]:
    """`logits` ends with a row of ones, for b."""
    logit = (theta[:, None] @ logits)[:, 0]
    hazard = np.logaddexp(0, logit)
    return np.log(hazard), logits * (-np.expm1(-hazard) / hazard)[:, None]


_CURVE = Curve(log_hazard_and_slopes)


@dataclass(frozen=True, kw_only=True, eq=False)
class Brass(Positioned):
    def relation(self, theta: Floats, qx: Floats) -> Floats:
        return _log_hazard(np.tensordot(theta, _logits(qx), axes=1))

    def refit(self, deaths: Floats) -> Floats:
        return self._regress(self.theta, *(_flat(array) for array in self._cells(deaths)))

    def parameters(self, theta: Floats) -> list[Parameter]:
        names = ("a", "b") if len(self.references) == 1 else ("a1", "a2", "b")
        return [Parameter(*pair) for pair in zip(names, theta.T, strict=True)]

    def _directions(self) -> Floats:
        if self.criterion != "poisson":
            return super()._directions()
        exposure, logits = _flat(self.observed.exposure), _flat(_logits(self.observed_rates()))
        return error_directions(_CURVE.information(self.theta[None], exposure, logits[None])[0])

    def _cells(self, deaths: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Deaths, exposure, the years' weights and the references' logits."""
        exposure = self.observed.exposure
        weights = np.broadcast_to(self.observed.weights, exposure.shape)
        return deaths, exposure, weights, _logits(self.observed_rates())

    def _regress(
        self, start: Floats, deaths: Floats, exposure: Floats, weights: Floats, logits: Floats
    ) -> Floats:
        if self.criterion == "poisson":
            return _CURVE.fit(start, deaths, exposure, logits)
        hazard = np.divide(deaths, exposure, out=np.ones(deaths.shape), where=deaths > 0)
        crude = hazard + np.log(-np.expm1(-hazard))
        weighted = logits * ((deaths > 0) * weights)[..., None, :]
        return solve(weighted @ logits.mT, weighted @ crude[..., None])[..., 0]


@dataclass(frozen=True, kw_only=True, eq=False)
class LocalBrass(Brass):
    """A pair for each age. Averaging the pairs, not the rates, keeps the reference's curvature."""

    window: int

    @property
    def edf(self) -> float:
        """The trace of the hat matrix: how far each age's deaths move its own rates."""
        own, influence = self._influence()
        return float(np.einsum("xxij,xji->", influence, own))

    def at_all_ages(self) -> None:
        """The pair of an end age is the least sure, and says nothing of ages beyond."""

    def relation(self, theta: Floats, qx: Floats) -> Floats:
        pairs = theta.reshape(len(theta), -1, 2)
        return _log_hazard(np.einsum("fxk,kxt->fxt", pairs, _logits(qx)))

    def refit(self, deaths: Floats) -> Floats:
        deaths, exposure, weights, logits = (self._windows(a) for a in self._cells(deaths))
        start = self.theta.reshape(-1, 2)
        pairs = self._regress(start, deaths, exposure, weights, logits.swapaxes(0, 1))
        return (self._moving_average() @ pairs).reshape(len(deaths), -1)

    def parameters(self, theta: Floats) -> list[Parameter]:
        return [Parameter(name, theta[:, i::2], "age", self.ages) for i, name in enumerate("ab")]

    def _directions(self) -> Floats:
        if self.criterion != "poisson":
            return super()._directions()
        own, influence = self._influence()
        values, vectors = np.linalg.eigh(own)
        roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        return np.einsum("xzij,zjk->zkxi", influence, roots).reshape(len(self.theta), -1)

    def _influence(self) -> tuple[Floats, Floats]:
        """Each age's information, and how each age's pair answers to each age's score."""
        logits = _logits(self.observed_rates()).swapaxes(0, 1)
        own = _CURVE.information(self.theta.reshape(-1, 2), self.observed.exposure, logits)
        near = _neighbours(self.ages, self.window)
        covariance = np.linalg.pinv(np.tensordot(near, own, axes=1))
        influence = np.tensordot(
            self._moving_average(), near[..., None, None] * covariance[:, None], 1
        )
        return own, influence

    def _windows(self, array: Floats) -> Floats:
        """[..., ages, years] as [..., ages, the cells of each age's window]."""
        half = self.window // 2
        padded = np.pad(array, [(0, 0)] * (array.ndim - 2) + [(half, half), (0, 0)])
        return _flat(sliding_window_view(padded, self.window, axis=-2))

    def _moving_average(self) -> Floats:
        near = _neighbours(self.ages, 3)
        return near / near.sum(axis=1, keepdims=True)


def _neighbours(ages: Integers, width: int) -> Floats:
    return (np.abs(ages[:, None] - ages) <= width // 2).astype(float)


def _logits(qx: Floats) -> Floats:
    return np.concatenate([np.log(qx / (1 - qx)), np.ones_like(qx[:1])])


def _log_hazard(logit: Floats) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log(np.logaddexp(0, logit))


def _flat(array: Floats) -> Floats:
    return array.reshape(*array.shape[:-2], -1)


def fit_brass(
    observed: Observed,
    references: tuple[Table, ...],
    criterion: Criterion,
    window: int | None = None,
) -> Brass:
    observed.require(ages=len(references) + 1, years=1)
    start = np.append(np.full(len(references), 1 / len(references)), 0.0)
    model = Brass(observed=observed, theta=start, references=references, criterion=criterion)
    if window is not None:
        _require_deaths_in_each(window, observed)
        pairs = np.tile(start, len(observed.ages))
        model = LocalBrass(**{**vars(model), "theta": pairs}, window=window)
    return replace(model, theta=model.refit(observed.deaths[None])[0])


def _require_deaths_in_each(window: int, observed: Observed) -> None:
    thin = (
        _neighbours(observed.ages, window) @ (observed.deaths > 0).sum(axis=1) < _FEWEST_IN_WINDOW
    )
    if thin.any():
        raise NotFittedError(
            Message(
                "There are too few deaths around age {age} for a pair of its own. Narrow the "
                "ages or widen the window.",
                age=int(observed.ages[thin][0]),
            )
        )


def _collinearity(model: Brass) -> list[Finding]:
    logits = _logits(model.observed_rates())[:2, model.observed.exposure > 0]
    correlation = float(np.corrcoef(logits).flat[1])
    if correlation < _COLLINEAR:
        return []
    message = Message(
        "The logits of {first} and {second} are collinear (correlation {correlation:.4f}): a1 and "
        "a2 mean little apart, and the table is unsure away from the data.",
        first=model.references[0].name,
        second=model.references[1].name,
        correlation=correlation,
    )
    return [Finding("projection_collinear_references", message)]


def brass(
    observed: Observed,
    *,
    reference: Table | str | None = None,
    second_reference: Table | str | None = None,
    local: bool = False,
    window: Window = LOCAL_WINDOW,
    criterion: Criterion = "poisson",
) -> ProjectionFit:
    references = generational("brass", reference, second_reference)
    if local and len(references) > 1:
        raise InputError("Local Brass takes one reference.", "Remove `second_reference`.")
    if window != LOCAL_WINDOW and not local:
        raise InputError("Only local Brass has a window.", "Add `local = true`.")
    cells = covered(observed, references)
    if criterion == "least_squares":
        cells = cells.on_logarithms()
    model = fit_brass(cells, references, criterion, window if local else None)
    findings = reference_ends(references)
    formula = "logit q = a(x) logit q_ref + b(x)" if local else "logit q = a logit q_ref + b"
    if len(references) > 1:
        findings += _collinearity(model)
        formula = "logit q = a1 logit q1 + a2 logit q2 + b"
    return ProjectionFit.of("brass", model, formula, *findings)
