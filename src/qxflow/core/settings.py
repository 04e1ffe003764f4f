"""Building blocks of the study file's sections."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Generic, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic_core import core_schema

from qxflow.core.errors import InputError, suggestion
from qxflow.core.segments import Segment

Value = TypeVar("Value")
DEFAULT = "default"


# Keys that mark a table as one reference or one method, and not as values by segment.
_OF_ONE_VALUE = {"path", "soa", "method", "base_year", "age_basis"}


class Section(BaseModel):
    """A table of the study file. An unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise InputError(f"Unknown key '{key}'.", suggestion(key, known))
        return data


Settings = TypeVar("Settings", bound=Section)


def validated(section: type[Settings], keys: Mapping[str, Any]) -> Settings:
    """A function's keyword arguments as a section. The first fault is an `InputError`."""
    try:
        return section.model_validate(keys)
    except ValidationError as errors:
        error = errors.errors()[0]
    if isinstance(cause := error.get("ctx", {}).get("error"), InputError):
        raise cause
    # Pydantic's path also names the alternatives of a union, in brackets.
    key = ".".join(part for part in map(str, error["loc"]) if not part.endswith((")", "]")))
    raise InputError(f"`{key}` cannot be used.", f"{error['msg']}.")


class BySegment(Generic[Value]):
    """One value for all, or `{ M = ..., F = ..., default = ... }`.

    A key is one of a segment's values, or several joined by a slash, as in `"M/smoker"`; the
    key that names the most values wins, and a tie between different values is refused.
    """

    def __init__(self, root: dict[str, Value]) -> None:
        self.root = root

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BySegment) and self.root == other.root

    def __repr__(self) -> str:
        return f"BySegment({self.root!r})"

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        values = core_schema.dict_schema(
            core_schema.str_schema(), handler.generate_schema(get_args(source)[0])
        )
        return core_schema.no_info_wrap_validator_function(
            lambda data, validate: cls(validate(cls._spread(data))),
            values,
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda setting: setting.root, return_schema=values
            ),
        )

    @staticmethod
    def _spread(data: Any) -> Any:
        if isinstance(data, BySegment):
            return data.root
        one_value = not isinstance(data, dict) or _OF_ONE_VALUE & data.keys()
        return {DEFAULT: data} if one_value else data

    def of(self, segment: Segment) -> Value | None:
        """The value that applies to a segment, if any does."""
        keys = [key for key in self.root if self.names(key, segment)]
        if not keys:
            return self.root.get(DEFAULT)
        most = max(key.count("/") for key in keys)
        best, *tied = (key for key in keys if key.count("/") == most)
        for other in tied:
            if self.root[other] != self.root[best]:
                raise InputError(
                    f"A setting gives the segment {segment.label} one value under '{best}' and "
                    f"another under '{other}'.",
                    f'Add its own, under "{segment.key}".',
                )
        return self.root[best]

    def values(self) -> Iterator[Value]:
        return iter(self.root.values())

    def unused(self, segments: Collection[Segment]) -> list[str]:
        """The keys that name none of the segments, and so may be mistyped."""
        keys = [key for key in self.root if key != DEFAULT]
        return [key for key in keys if not any(self.names(key, each) for each in segments)]

    @staticmethod
    def names(key: str, segment: Segment) -> bool:
        parts = {part.strip() for part in key.split("/")}
        return key in segment.values or parts <= set(segment.values)


def value_for(setting: BySegment[Value] | None, segment: Segment) -> Value | None:
    """A segment's value of a setting that the study may have left out."""
    return None if setting is None else setting.of(segment)


class MethodChoice(Section):
    """`"makeham"`, or with options, `{ method = "makeham", label = "...", option = ... }`."""

    model_config = ConfigDict(extra="allow")

    method: str
    label: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"method": data} if isinstance(data, str) else data

    @model_serializer
    def _as_written(self) -> str | dict[str, Any]:
        label = {"label": self.label} if self.label else {}
        if not label and not self.options:
            return self.method
        return {"method": self.method, **label, **self.options}

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def name(self) -> str:
        return self.label or self.method


def _ordered(bounds: tuple[int, int]) -> tuple[int, int]:
    if bounds[0] > bounds[1]:
        raise InputError(f"{bounds[0]} comes after {bounds[1]}.", "Write [first, last].")
    return bounds


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Bounds = Annotated[tuple[int, int], AfterValidator(_ordered)]
OneOrMore = Annotated[tuple[Value, ...], BeforeValidator(_listed)]


def walk(value: Any) -> Iterator[Any]:
    """A setting and everything inside it."""
    yield value
    if isinstance(value, BaseModel):
        inner: Any = [item for _, item in value]
    elif isinstance(value, BySegment | dict):
        inner = value.values()
    else:
        inner = value if isinstance(value, list | tuple) else ()
    for item in inner:
        yield from walk(item)


def refuse_ties(section: Section, segment: Segment) -> None:
    """Raise now if any of the section's settings cannot be settled for the segment."""
    for setting in walk(section):
        if isinstance(setting, BySegment):
            setting.of(segment)
