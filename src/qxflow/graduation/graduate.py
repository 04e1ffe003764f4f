"""One graduation of one segment's experience."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qxflow.core.cells import Cells
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.open_group import without_open_group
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
    cells, findings = cells_to_fit(experience, ages, years)
    fit = GRADUATIONS.call(method, cells, **options)
    return replace(fit, findings=(*findings, *fit.findings))


def cells_to_fit(
    experience: Experience, ages: Sequence[int] | None, years: Sequence[int] | None
) -> tuple[Cells, tuple[Finding, ...]]:
    experience, findings = without_open_group(experience, ages, years)
    cells = experience.pooled()
    if not len(cells.ages):
        raise InputError("There is no exposure at these ages and years.", "Widen them.")
    return cells, findings
