"""An argument given once for all contracts, or once for each of their segments."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from qxflow.errors import InputError
from qxflow.segments import Segment

Value = TypeVar("Value")


@dataclass(frozen=True)
class Keyed(Generic[Value]):
    """Keys are those of `Experience.by_segment()`, or else values of the column `sex`."""

    name: str
    columns: tuple[str, ...]
    values: dict[Segment, Value]

    @classmethod
    def of(cls, given: Any, name: str) -> "Keyed[Any]":
        items = given.items() if isinstance(given, Mapping) else [(Segment(), given)]
        values = {
            key if isinstance(key, Segment) else Segment(("sex",), (str(key),)): value
            for key, value in items
        }
        columns = {segment.columns for segment in values}
        if len(columns) != 1:
            raise InputError(
                f"The keys of `{name}` are not the segments of one set of columns.",
                "Use those of `experience.by_segment()`, or the values of `sex`.",
            )
        return Keyed(name, columns.pop(), values)

    def get(self, segment: Segment) -> Value | None:
        """The value for a segment that has these columns, and perhaps others."""
        own = tuple(segment.get(column) or "" for column in self.columns)
        return self.values.get(Segment(self.columns, own))

    def require_any(self, segments: Collection[Segment]) -> None:
        if all(self.get(segment) is None for segment in segments):
            keys = ", ".join(segment.label for segment in self.values)
            columns = " / ".join(self.columns)
            raise InputError(
                f"No key of `{self.name}` ({keys}) is the {columns} of a contract.",
                "Spell them alike in both.",
            )
