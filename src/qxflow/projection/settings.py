"""The study's [projection] section: which methods to fit, and how far to carry them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from qxflow.core.method_lists import check_selected, listed_methods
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
        choices = listed_methods(self.methods)
        for choice in choices:
            PROJECTIONS.checked(choice.method, choice.options)
        check_selected(self.selected, choices)
        return self
