"""The graduations by name."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

from qxflow.core.registry import Registry
from qxflow.graduation.criteria import refuse_idle_options
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.law import Law
from qxflow.graduation.law_fitting import method_of
from qxflow.graduation.laws.relational import brass, cox
from qxflow.graduation.laws.spline import spline
from qxflow.graduation.moving_average import moving_average
from qxflow.graduation.whittaker_henderson import whittaker_henderson

DEFAULT_METHOD = "whittaker_henderson"

# The laws of mortality, each as `module:name` under laws/. They can also expand an abridged table.
_LAWS = {
    "gompertz": "gompertz:GOMPERTZ",
    "makeham": "makeham:MAKEHAM",
    "weibull": "weibull:WEIBULL",
    "gompertz_makeham": "gompertz_makeham:gompertz_makeham",
    "perks": "logistic:PERKS",
    "thatcher": "logistic:THATCHER",
    "kannisto": "logistic:KANNISTO",
    "heligman_pollard": "heligman_pollard:heligman_pollard",
}
# The relational models, which are fitted against each reference that a study lists.
RELATIONAL: dict[str, Callable[..., GraduationFit]] = {"cox": cox, "brass": brass}


class _Graduations(Registry[GraduationFit]):
    def checked(self, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        # `lambda` is a Python keyword, so the parameter is `lambda_`.
        spelt = {"lambda": "lambda_"} if self.takes(name, "lambda_") else {}
        values = super().checked(name, {spelt.get(key, key): v for key, v in options.items()})
        criterion = values.get("criterion", "poisson")
        refuse_idle_options(criterion, values.get("transform"), values.get("weights"))
        return values


def _law(place: str) -> Callable[..., GraduationFit]:
    """A law is a `Law`, or a function if it has options of its own."""
    found = resolve_name(f"qxflow.graduation.laws.{place}")
    return method_of(found) if isinstance(found, Law) else found


LAWS = _Graduations("graduation", {name: _law(place) for name, place in _LAWS.items()})
GRADUATIONS = _Graduations(
    "graduation",
    {
        "whittaker_henderson": whittaker_henderson,
        **{name: LAWS[name] for name in LAWS},
        "spline": spline,
        "moving_average": moving_average,
        **RELATIONAL,
    },
)
