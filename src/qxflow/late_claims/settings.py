"""How a study allows for deaths that are incurred but not reported (IBNR)."""

from typing import Literal, Self

from pydantic import Field, model_validator

from qxflow.core.errors import InputError
from qxflow.core.settings import OneOrMore, Section


class LateClaims(Section):
    """Without a `period`: months, or the time between snapshots."""

    method: Literal["chain_ladder", "none"] | None = None
    period: Literal["month", "quarter", "year"] | None = None
    tail: float = Field(1.0, ge=1, le=10)
    last_delay: int | None = Field(None, ge=0, description="periods")
    by: OneOrMore[str] = ()
    age_width: int = Field(1, ge=1, description='of the bands of `by = "age"`')
    min_age: int = Field(0, ge=0)
    late_deaths: Literal["expected", "reported"] = "expected"
    round_up: bool = False
    min_share_known: float = Field(0.0, ge=0, le=1)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that each death must carry."""
        return tuple(column for column in self.by if column != "age")

    @property
    def asks_for_development(self) -> bool:
        return self.method == "chain_ladder" or self._has_options

    @property
    def _has_options(self) -> bool:
        return bool(self.model_dump(exclude={"method"}, exclude_defaults=True))

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.method == "none" and self._has_options:
            raise InputError('`method = "none"` takes no option.', "Remove the other keys.")
        if self.round_up and self.late_deaths != "reported":
            raise InputError("`round_up` has nothing to round.", 'Add `late_deaths = "reported"`.')
        if self.age_width > 1 and "age" not in self.by:
            raise InputError("`age_width` has no bands to set.", 'Add `by = "age"`.')
        if len(set(self.by)) < len(self.by):
            raise InputError("`by` names a column twice.", "Name each once.")
        return self
