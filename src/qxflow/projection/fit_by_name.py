"""`qxflow.fit`, which fits any graduation or projection by its name."""

from typing import Any

from qxflow.core.errors import InputError, suggestion
from qxflow.core.experience import Experience
from qxflow.core.findings import warn
from qxflow.core.fit import Fit
from qxflow.graduation.graduate import graduate
from qxflow.graduation.registry import GRADUATIONS
from qxflow.projection.project import project
from qxflow.projection.registry import PROJECTIONS
from qxflow.references.catalogue import as_table


def fit(experience: Experience, method: str = "whittaker_henderson", **options: Any) -> Fit:
    """Fit a graduation, which pools the years, or a projection, to one segment's experience.

    Every method takes `ages` and `years` as (first, last), and has options of its own. `cox`
    and `brass` project when their `reference` is generational and the experience has years.
    The fit's findings are given as `QxflowWarning`.
    """
    if not isinstance(experience, Experience):
        raise InputError("`fit` takes an Experience.", "Use `Experience.from_frame(frame)`.")
    if method not in GRADUATIONS and method not in PROJECTIONS:
        known = dict.fromkeys((*GRADUATIONS, *PROJECTIONS))
        raise InputError(f"There is no method '{method}'.", suggestion(method, known))
    options = _two_references(options)
    if "until" in options:
        raise InputError("`fit` takes no `until`.", "Ask the fit for `.table(until=...)`.")
    fit_by = project if _projects(experience, method, options) else graduate
    fitted = fit_by(experience, method, **options)
    warn(fitted.findings)
    return fitted


def _two_references(options: dict[str, Any]) -> dict[str, Any]:
    given = options.get("reference")
    if not isinstance(given, list | tuple):
        return options
    if not 1 <= len(given) <= 2:
        raise InputError("A fit takes one reference, or two.", "Rank more with `compare`.")
    return options | dict(zip(("reference", "second_reference"), given, strict=False))


def _projects(experience: Experience, method: str, options: dict[str, Any]) -> bool:
    """For a name that is both: an option of only one of them decides, or else the reference."""
    if method not in GRADUATIONS or method not in PROJECTIONS:
        return method in PROJECTIONS
    for option in options:
        of_projection = option == "year_weights" or PROJECTIONS.takes(method, option)
        if of_projection != GRADUATIONS.takes(method, option):
            return of_projection
    given = options.get("reference")
    return given is not None and experience.has_years and as_table(given).generational
