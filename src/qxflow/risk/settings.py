"""How the reserve's uncertainty is measured, and which levels a prudent table must cover."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import Field, field_validator

from qxflow.core.errors import InputError
from qxflow.core.settings import OneOrMore, Section
from qxflow.valuation.settings import Groupings, groupings_of

Method = Literal["refit", "brass"]


class Risk(Section):
    simulations: int = Field(10_000, ge=100, le=100_000)
    method: Method = "refit"
    target_error: float = 0.02
    sizes: OneOrMore[Annotated[float, Field(ge=0.01, le=1000)]] = (0.5, 2.0, 5.0)
    trend: bool = True
    levels: OneOrMore[float] = (0.95, 0.995)
    by: Groupings = ()

    def refuse_other_groupings(self, totalled: Collection[str]) -> None:
        for name in groupings_of(self.by):
            if name not in totalled:
                raise InputError(
                    f"[risk] is by '{name}', and the reserves are not.",
                    "Add it to `by` under [valuation].",
                )

    @field_validator("target_error")
    @classmethod
    def _check_target(cls, target: float) -> float:
        if not 0 < target < 1:
            raise InputError(
                f"The target error {target:g} is not between 0 and 1.", "Write 2% as 0.02."
            )
        return target

    @field_validator("levels")
    @classmethod
    def _check_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        for level in levels:
            if not 0.5 <= level < 1:
                raise InputError(
                    f"The level {level:g} is not from 0.5 to under 1.", "Write 99.5% as 0.995."
                )
        return tuple(sorted(set(levels)))
