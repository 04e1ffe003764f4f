"""Which crude estimators a study uses."""

from pydantic import Field, field_validator

from qxflow.core.settings import OneOrMore, Section
from qxflow.crude.registry import ESTIMATORS


class Crude(Section):
    estimator: OneOrMore[str] = Field(("constant_hazard",), min_length=1)

    @field_validator("estimator")
    @classmethod
    def _check_estimators(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            ESTIMATORS.checked(name, {})
        return tuple(dict.fromkeys(names))
