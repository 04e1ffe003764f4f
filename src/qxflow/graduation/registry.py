"""The graduations by name."""

from collections.abc import Mapping
from typing import Any

from qxflow.core.registry import Registry
from qxflow.graduation.criteria import refuse_idle_options
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.law_fitting import method_of
from qxflow.graduation.laws.gompertz import GOMPERTZ
from qxflow.graduation.laws.gompertz_makeham import gompertz_makeham
from qxflow.graduation.laws.heligman_pollard import heligman_pollard
from qxflow.graduation.laws.logistic import KANNISTO, PERKS, THATCHER
from qxflow.graduation.laws.makeham import MAKEHAM
from qxflow.graduation.laws.relational import brass, cox
from qxflow.graduation.laws.spline import spline
from qxflow.graduation.laws.weibull import WEIBULL
from qxflow.graduation.moving_average import moving_average
from qxflow.graduation.whittaker_henderson import whittaker_henderson

DEFAULT_METHOD = "whittaker_henderson"
# These are fitted against each reference that a study lists.
RELATIONAL = ("cox", "brass")


class _Graduations(Registry[GraduationFit]):
    def checked(self, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        # `lambda` is a word of Python's, so the parameter cannot bear it.
        spelt = {"lambda": "lambda_"} if self.takes(name, "lambda_") else {}
        values = super().checked(name, {spelt.get(key, key): v for key, v in options.items()})
        criterion = values.get("criterion", "poisson")
        refuse_idle_options(criterion, values.get("transform"), values.get("weights"))
        return values


GRADUATIONS: Registry[GraduationFit] = _Graduations(
    "graduation",
    {
        "whittaker_henderson": whittaker_henderson,
        "gompertz": method_of(GOMPERTZ),
        "makeham": method_of(MAKEHAM),
        "weibull": method_of(WEIBULL),
        "gompertz_makeham": gompertz_makeham,
        "perks": method_of(PERKS),
        "thatcher": method_of(THATCHER),
        "kannisto": method_of(KANNISTO),
        "heligman_pollard": heligman_pollard,
        "spline": spline,
        "moving_average": moving_average,
        "cox": cox,
        "brass": brass,
    },
)
