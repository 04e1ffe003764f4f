"""Which projections to fit, and how far to carry them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from qxflow.core.errors import InputError, suggestion
from qxflow.core.settings import Bounds, BySegment, MethodChoice, OneOrMore, Section
from qxflow.projection.registry import PROJECTIONS


class Projection(Section):
    methods: BySegment[OneOrMore[MethodChoice]] | None = None
    selected: BySegment[str] | None = None
    ages: BySegment[Bounds] | None = None
    years: BySegment[Bounds] | None = None
    year_weights: dict[int, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    until: int | None = Field(None, ge=1800, le=2999)
    backtest_years: int | None = Field(None, ge=0)
    paths: int = Field(1000, ge=0, le=100_000)
    bootstrap: int = Field(0, ge=0, le=100_000)

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        lists = list(self.methods.values()) if self.methods else []
        if not all(lists):
            raise InputError("`methods` is empty.", "List one or more, or leave the key out.")
        choices = [choice for listed in lists for choice in listed]
        for choice in choices:
            PROJECTIONS.checked(choice.method, choice.options)
        names = dict.fromkeys(name for c in choices for name in (c.name, c.method))
        for name in self.selected.values() if self.selected else ():
            if name not in names and name.partition(" (")[0] not in names:
                raise InputError(
                    f"`selected` names '{name}', which is not under `methods`.",
                    suggestion(name, names),
                )
        return self
