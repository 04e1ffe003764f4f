"""The tables that a study is compared with, or positioned on."""

from pathlib import PurePath
from typing import Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from qxflow.errors import InputError
from qxflow.references.catalogue import shipped_name
from qxflow.references.soa import soa_file, soa_number
from qxflow.study.paths import StudyPath
from qxflow.study.section import BySegment, OneOrMore, Section


def is_file_name(word: str) -> bool:
    return any(sign in word for sign in "./\\")


class Reference(Section):
    """`"TGF 05"`, `1136`, `"tables/own.csv"`, or `{ path = ..., name = ..., option = ... }`.

    `path` is a file or an SOA number. Without one, `name` is that of a shipped table.
    """

    path: StudyPath | None = None
    name: str | None = None
    segment: str | dict[str, str] | None = None
    sheet: str | None = None
    column: str | None = None
    table: int | None = Field(None, ge=1)
    issue_age: int | None = Field(None, ge=0)
    years_of: Literal["calendar", "birth"] | None = None
    year: int | None = None
    per: float = Field(1, gt=0)

    @property
    def soa(self) -> int | None:
        return soa_number(self.path.written) if self.path else None

    @property
    def options(self) -> dict[str, Any]:
        """How to read the file, as `read_table` takes it."""
        given = self.model_fields_set - {"path"}
        return {key: value for key, value in self if key in given and value is not None}

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if not isinstance(data, str | int | PurePath):
            return data
        word = str(data)
        is_path = soa_number(word) is not None or is_file_name(word)
        return {"path" if is_path else "name": word}

    @field_validator("path", mode="before")
    @classmethod
    def _from_number(cls, path: Any) -> Any:
        number = soa_number(path) if isinstance(path, str | int) else None
        return path if number is None else f"SOA {number}"

    @model_validator(mode="after")
    def _check_known(self) -> Self:
        if self.soa is not None:
            soa_file(self.soa)
        elif self.path is None:
            if self.options.keys() != {"name"}:
                raise InputError("These options have no file to apply to.", "Add `path`.")
            shipped_name(str(self.name))
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, fields: SerializerFunctionWrapHandler) -> Any:
        if self.path is None:
            return self.name
        return {key: value for key, value in fields(self).items() if key in self.model_fields_set}


References = BySegment[OneOrMore[Reference]]
