"""One graduation of one segment's experience."""

from collections.abc import Sequence
from typing import Any

from qxflow.cells import Cells
from qxflow.errors import InputError
from qxflow.experience import Experience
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
    return GRADUATIONS.call(method, cells_to_fit(experience, ages, years), **options)


def cells_to_fit(
    experience: Experience, ages: Sequence[int] | None, years: Sequence[int] | None
) -> Cells:
    cells = experience.select(ages=ages, years=years).pooled()
    if not len(cells.ages):
        raise InputError("There is no exposure at these ages and years.", "Widen them.")
    return cells
