"""The crude estimators by name."""

from qxflow.core.registry import Registry
from qxflow.crude.estimators import actuarial, census, constant_hazard, hoem
from qxflow.crude.intervals import Rates
from qxflow.crude.kaplan_meier import kaplan_meier

ESTIMATORS: Registry[Rates] = Registry(
    "crude rates",
    {
        "constant_hazard": constant_hazard,
        "kaplan_meier": kaplan_meier,
        "hoem": hoem,
        "actuarial": actuarial,
        "census": census,
    },
)
