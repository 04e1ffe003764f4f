"""Which graduations to fit, on which cells."""

from typing import Literal

from pydantic import Field

from qxflow.study.section import Bounds, BySegment, MethodChoice, OneOrMore, Section


class Graduation(Section):
    ages: BySegment[Bounds] | None = None
    years: BySegment[Bounds] | None = None
    methods: BySegment[OneOrMore[MethodChoice]] | None = None
    weight: Literal["count", "amount"] = "count"
    select_years: int = Field(0, ge=0)
