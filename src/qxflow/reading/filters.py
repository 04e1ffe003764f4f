"""Rows chosen by their values. A filter is data: nothing in it is evaluated."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    Tag,
    WrapSerializer,
    model_validator,
)

from qxflow.core.errors import InputError
from qxflow.core.settings import OneOrMore, Section

Value = str | bool | int | float | dt.date

# Any other column may identify a person, whatever its name.
IMPERSONAL = ("sex", "exit_reason", "status", "product", "amount", "age", "year", "snapshot_date")
WITHHELD = "withheld"


class Range(Section):
    """Numbers or dates from `min` to `max`, both included."""

    min: float | dt.date | None = None
    max: float | dt.date | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        low: Any = self.min
        high: Any = self.max
        if low is None and high is None:
            raise InputError("The range has no bound.", "Give `min`, `max` or both.")
        if None not in (low, high) and (type(low) is not type(high) or low > high):
            raise InputError("The range is empty.", "Give two numbers or two dates, `min` first.")
        return self


Criterion = Annotated[
    Annotated[Range, Tag("(range)")] | Annotated[OneOrMore[Value], Tag("(values)")],
    Discriminator(lambda value: "(range)" if isinstance(value, dict | Range) else "(values)"),
]


def _not_empty(criteria: dict[str, Any]) -> dict[str, Any]:
    if not criteria or () in criteria.values():
        raise InputError("The filter is empty.", 'Write it as { product = ["A", "B"] }.')
    return criteria


def _redacted(criteria: Any, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
    dumped = dump(criteria)
    if not (info.context or {}).get("public"):
        return dumped
    return {name: value if name in IMPERSONAL else [WITHHELD] for name, value in dumped.items()}


# A row matches a filter when it meets the criteria of all its columns.
Filter = Annotated[dict[str, Criterion], AfterValidator(_not_empty), WrapSerializer(_redacted)]
# It matches a list of filters when it matches any.
Filters = OneOrMore[Filter]
