"""The study's [closure] section: how to extrapolate the table to old and young ages."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, model_validator

from qxflow.closure.registry import CLOSURES, DEFAULT_CLOSURE
from qxflow.core.errors import InputError, suggestion
from qxflow.core.segments import Segment
from qxflow.core.settings import BySegment, MethodChoice, Section, value_for
from qxflow.references.settings import References


class Closure(Section):
    """Any other key, such as `omega`, is an option of each listed method that takes it."""

    model_config = ConfigDict(extra="allow")

    method: BySegment[MethodChoice] | None = None
    join: BySegment[int] | None = None
    reference: References | None = None
    young: bool = True
    young_reference: References | None = None
    blend: bool | None = None
    by: Literal["year", "cohort"] = "year"

    @property
    def last_age(self) -> int:
        """An age that no closed table outlives, for a projection to set its horizon by."""
        options = [chosen.options for chosen in self.method.values()] if self.method else []
        return max(130, *(int(o.get("omega", 0)) for o in (self.model_extra or {}, *options)))

    def choice(self, segment: Segment) -> tuple[str | None, dict[str, Any]]:
        """A segment's method, None for the default, and its options."""
        chosen = value_for(self.method, segment)
        if chosen is None:
            return None, self._shared(DEFAULT_CLOSURE)
        return chosen.method, {**self._shared(chosen.method), **chosen.options}

    def _shared(self, method: str) -> dict[str, Any]:
        extra = self.model_extra or {}
        return {key: value for key, value in extra.items() if CLOSURES.takes(method, key)}

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        keys = list(type(self).model_fields)
        choices = list(self.method.values()) if self.method else []
        choices = choices or [MethodChoice(method=DEFAULT_CLOSURE)]
        for chosen in choices:
            if misplaced := [key for key in chosen.options if key in keys]:
                raise InputError(
                    f"`{misplaced[0]}` is not an option of one method.",
                    "Put it directly under [closure].",
                )
            CLOSURES.checked(chosen.method, {**self._shared(chosen.method), **chosen.options})
        for key, value in (self.model_extra or {}).items():
            if any(CLOSURES.takes(chosen.method, key) for chosen in choices):
                continue
            if (nearest := suggestion(key, keys)).startswith("Did you mean"):
                raise InputError(f"Unknown key '{key}'.", nearest)
            CLOSURES.checked(choices[0].method, {key: value})
        return self
