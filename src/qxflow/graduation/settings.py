"""The study's [graduation] section: which methods to fit, at which ages and years."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    model_validator,
)

from qxflow.core.errors import InputError, suggestion
from qxflow.core.method_lists import check_selected, listed_methods
from qxflow.core.segments import Segment
from qxflow.core.settings import (
    DEFAULT,
    Bounds,
    BySegment,
    MethodChoice,
    OneOrMore,
    Section,
    value_for,
)
from qxflow.graduation.actual_expected import FULL_CREDIBILITY
from qxflow.graduation.age_range import AgeRule
from qxflow.graduation.registry import DEFAULT_METHOD, GRADUATIONS, RELATIONAL
from qxflow.references.settings import Improvement

_DEFAULT_CHOICE = MethodChoice(method=DEFAULT_METHOD)


def _one_error_for_ages(value: Any) -> Any:
    """Left to itself, a union would complain once for each of its members."""
    if not isinstance(value, str):
        return TypeAdapter(Bounds).validate_python(value)
    if value not in get_args(AgeRule):
        raise InputError(f"'{value}' is not a rule for ages.", suggestion(value, get_args(AgeRule)))
    return value


Ages = Annotated[Bounds | AgeRule, BeforeValidator(_one_error_for_ages)]


class Graduation(Section):
    ages: BySegment[Ages] | None = None
    years: BySegment[Bounds] | None = None
    methods: BySegment[OneOrMore[MethodChoice]] | None = None
    selected: BySegment[str] | None = None
    weight: Literal["count", "amount"] = "count"
    select_years: int = Field(0, ge=0)
    select_period: int = Field(0, ge=0, le=50)
    improvement: BySegment[Improvement] | None = None
    enforce_coherence: bool = False
    minimum_deaths: float = Field(10, ge=0)
    regularity_order: int = Field(2, ge=1, le=6)
    full_credibility: float = Field(FULL_CREDIBILITY, gt=0)

    def methods_of(self, segment: Segment) -> tuple[MethodChoice, ...]:
        return value_for(self.methods, segment) or (_DEFAULT_CHOICE,)

    def refuse_methods_that_need_a_reference(self) -> None:
        """A study without any reference cannot fit a relational model."""
        for choice in listed_methods(self.methods):
            if choice.options.get("reference", choice.method in RELATIONAL) is True:
                raise InputError(
                    f"The graduation {choice.method} needs a reference table.",
                    'Add one to the study, as in `reference = "TH 00-02"`.',
                )

    @model_validator(mode="after")
    def _check_selection(self) -> Self:
        if self.select_years and self.select_period:
            raise InputError(
                "`select_years` leaves out the policy years that `select_period` would fit.",
                "Keep one of them.",
            )
        return self

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        choices = listed_methods(self.methods)
        for choice in choices:
            options = choice.options
            if isinstance(options.get("reference"), bool):
                options["reference"] = None
            GRADUATIONS.checked(choice.method, options)
        if self.methods is None or DEFAULT not in self.methods.root:
            choices.append(_DEFAULT_CHOICE)
        check_selected(self.selected, choices)
        return self
