"""One way in to every graduation and projection."""

from typing import Any

from qxflow.errors import InputError, suggestion
from qxflow.experience import Experience
from qxflow.fits import Fit
from qxflow.graduation.fitting import graduate
from qxflow.graduation.registry import GRADUATIONS
from qxflow.projection.fitting import project
from qxflow.projection.registry import PROJECTIONS
from qxflow.references.catalogue import as_table


def fit(experience: Experience, method: str = "whittaker_henderson", **options: Any) -> Fit:
    """Fit a graduation, which pools the years, or a projection, to one segment's experience.

    Every method takes `ages` and `years` as (first, last), and has options of its own. `cox`
    and `brass` project when their `reference` is generational and the experience has years.
    """
    if not isinstance(experience, Experience):
        raise InputError("`fit` takes an Experience.", "Use `Experience.from_frame(frame)`.")
    if method not in GRADUATIONS and method not in PROJECTIONS:
        known = dict.fromkeys((*GRADUATIONS, *PROJECTIONS))
        raise InputError(f"There is no method '{method}'.", suggestion(method, known))
    if method not in GRADUATIONS or (method in PROJECTIONS and _has_trend(experience, options)):
        return project(experience, method, **options)
    return graduate(experience, method, **options)


def _has_trend(experience: Experience, options: dict[str, Any]) -> bool:
    given = options.get("reference")
    if given is None or not experience.has_years:
        return False
    return all(
        as_table(each).generational
        for each in (given if isinstance(given, list | tuple) else [given])
    )
