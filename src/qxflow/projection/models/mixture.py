"""A weighted mean of two positioned tables."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Parameter
from qxflow.projection.models.brass import LOCAL_WINDOW, fit_brass
from qxflow.projection.models.cox import fit_cox
from qxflow.projection.observed import NotFittedError, Observed
from qxflow.projection.partial_expectancy import SPAN, partial_expectancy
from qxflow.projection.positioning import Positioned, covered, generational, reference_ends

Positioning = Literal["brass", "local_brass", "cox"]

# Partial expectancies are nearly linear in w, so that a few Gauss-Newton steps are exact.
_STEPS, _NUDGE = 4, 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture(Positioned):
    """`theta` is the first part's parameters, the second's, then w."""

    parts: tuple[Positioned, Positioned]

    @property
    def edf(self) -> float:
        """Both parts follow the same deaths, so theirs are averaged, not added."""
        w = float(self.theta[-1])
        return w * self.parts[0].edf + (1 - w) * self.parts[1].edf + 1

    def at_all_ages(self) -> Self | None:
        extends = all(part.at_all_ages() for part in self.parts)
        return super().at_all_ages() if extends else None

    def relation(self, theta: Floats, qx: Floats) -> Floats:
        return np.log(_blend(theta[:, -1], *self._rates(theta, qx)))

    def refit(self, deaths: Floats) -> Floats:
        theta = np.hstack([part.refit(deaths) for part in self.parts] + [np.ones((len(deaths), 1))])
        theta[:, -1] = self._weight(deaths, *self._rates(theta, self.observed_rates()))
        return theta

    def parameters(self, theta: Floats) -> list[Parameter]:
        found = [Parameter("w", theta[:, -1])]
        for number, (part, own) in enumerate(zip(self.parts, self._split(theta), strict=True), 1):
            found += [p._replace(name=f"{p.name}{number}") for p in part.parameters(own)]
        return found

    def _split(self, theta: Floats) -> list[Floats]:
        return np.hsplit(theta[:, :-1], [len(self.parts[0].theta)])

    def _rates(self, theta: Floats, qx: Floats) -> list[Floats]:
        each = zip(self.parts, self._split(theta), (qx[:1], qx[-1:]), strict=True)
        return [hazard_to_qx(np.exp(part.relation(own, rates))) for part, own, rates in each]

    def _weight(self, deaths: Floats, first: Floats, second: Floats) -> Floats:
        exposure = self.observed.exposure
        seen = partial_expectancy(deaths / np.where(exposure > 0, exposure, np.nan))
        weights, seen = np.isfinite(seen) * self.observed.weights, np.nan_to_num(seen)
        w = np.full(len(deaths), 0.5)
        for _ in range(_STEPS):
            below, here, above = (
                partial_expectancy(_blend(w + shift, first, second))
                for shift in (-_NUDGE, 0, _NUDGE)
            )
            slope = (above - below) / (2 * _NUDGE)
            # When the two tables are the same any w will do, and it stays at one half.
            curvature = (weights * slope**2).sum(axis=(1, 2)) + 1e-14
            w = np.clip(w + (weights * slope * (seen - here)).sum(axis=(1, 2)) / curvature, 0, 1)
        return w


def _blend(w: Floats, first: Floats, second: Floats) -> Floats:
    qx = second + w[:, None, None] * (first - second)
    return qx_to_hazard(np.clip(qx, 1e-300, 1 - 1e-15))


def _part(observed: Observed, reference: Table, positioning: Positioning) -> Positioned:
    if positioning == "cox":
        return fit_cox(observed, (reference,), "poisson")
    window = LOCAL_WINDOW if positioning == "local_brass" else None
    return fit_brass(observed, (reference,), "poisson", window)


def mixture(
    observed: Observed,
    *,
    reference: Table | str | None = None,
    second_reference: Table | str | None = None,
    positioning: Positioning | tuple[Positioning, Positioning] = "brass",
) -> ProjectionFit:
    references = generational("mixture", reference, second_reference)
    first, second = (positioning, positioning) if isinstance(positioning, str) else positioning
    if len(references) == 1 and first == second:
        raise InputError(
            "A mixture needs two different tables.",
            'Give a `second_reference`, or two ways of `positioning`, such as ["brass", "cox"].',
        )
    cells = covered(observed, references)
    if len(cells.ages) < SPAN or np.isnan(partial_expectancy(cells.crude)).all():
        raise NotFittedError(Message("No year has exposure at five ages in a row."))
    parts = _part(cells, references[0], first), _part(cells, references[-1], second)
    model = Mixture(observed=cells, theta=np.zeros(0), references=references, parts=parts)
    model = replace(model, theta=model.refit(cells.deaths[None])[0])
    formula = (
        f"q = w q1 + (1 - w) q2, q1 = {first} on {references[0].name}, "
        f"q2 = {second} on {references[-1].name}"
    )
    return ProjectionFit.of("mixture", model, formula, *reference_ends(references))
