"""How published life tables are completed and expanded to single ages."""

from typing import Annotated, Any, Literal

from pydantic import Field

from qxflow.core.segments import Segment
from qxflow.core.settings import Bounds, BySegment, MethodChoice, Section, value_for
from qxflow.life_tables.expansion import Laws, checked_options

Degree = Annotated[int, Field(ge=0, le=5)]


class Completion(Section):
    ages: BySegment[Bounds] | None = None
    fill: bool = True
    degree: BySegment[Degree] | None = None
    expansion: BySegment[MethodChoice] | None = None
    qx_over: Literal["band", "year"] = "band"

    def degree_for(self, segment: Segment) -> int:
        degree = value_for(self.degree, segment)
        return 1 if degree is None else degree

    def expansion_for(self, segment: Segment) -> tuple[str, dict[str, Any]]:
        chosen = value_for(self.expansion, segment)
        return ("monotone", {}) if chosen is None else (chosen.method, chosen.options)

    def check_expansions(self, laws: Laws) -> None:
        for chosen in self.expansion.values() if self.expansion else ():
            checked_options(chosen.method, chosen.options, laws)
