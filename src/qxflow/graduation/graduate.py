"""One graduation of one segment's experience."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qxflow.core.experience import Experience
from qxflow.core.selection import select_cells
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.registry import DEFAULT_METHOD, GRADUATIONS


def graduate(
    experience: Experience,
    method: str = DEFAULT_METHOD,
    *,
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    **options: Any,
) -> GraduationFit:
    """Pool the years and fit every age that has exposure, or those within `ages`."""
    selection = select_cells(experience, ages, years)
    fit = GRADUATIONS.call(method, selection.pooled(), **options)
    return replace(fit, findings=(*selection.findings, *fit.findings))
