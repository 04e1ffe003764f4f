"""Fitting one projection to one segment's experience."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.selection import select_cells
from qxflow.projection.cautions import cautions
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import NotFittedError, Observed
from qxflow.projection.registry import PROJECTIONS


def project(
    experience: Experience,
    method: str = "lee_carter",
    *,
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    year_weights: Mapping[int, float] | None = None,
    **options: Any,
) -> ProjectionFit:
    """Fit a model by age and year, within `ages` and `years`, each given as (first, last).

    `year_weights` gives some years a weight under 1, or 0 to leave them out.
    """
    return fit_cells(weighted_cells(experience, ages, years, year_weights), method, options)


def weighted_cells(
    experience: Experience,
    ages: Sequence[int] | None,
    years: Sequence[int] | None,
    year_weights: Mapping[int, float] | None,
) -> Observed:
    selection = select_cells(experience, ages, years)
    observed = Observed.of(selection.surface(), year_weights).noting(*selection.findings)
    named = () if year_weights is None else map(int, dict(year_weights))
    if absent := sorted(year for year in named if year not in experience.column("year")):
        message = Message("`year_weights` names years that the data lack: {years}.", years=absent)
        return observed.noting(Finding("year_weights_unused", message))
    return observed


def fit_cells(observed: Observed, method: str, options: Mapping[str, Any]) -> ProjectionFit:
    try:
        fit = PROJECTIONS.call(method, observed, **options)
    except NotFittedError as failure:
        return ProjectionFit(method=method, converged=False, reason=failure.reason)
    return replace(fit, findings=(*fit.findings, *cautions(fit.model)))
