"""The study's `reference`: tables to compare with, or to fit a relational model on."""

from pathlib import PurePath
from typing import Any, Literal, Self

from pydantic import Field, model_serializer, model_validator

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.settings import BySegment, OneOrMore, Section
from qxflow.references.catalogue import shipped_name
from qxflow.references.soa import soa_file, soa_number


def is_file_name(word: str) -> bool:
    return any(sign in word for sign in "./\\")


class Reference(Section):
    """`"TGF 05"`, `1136`, `"tables/own.csv"`, or `{ path = ..., name = ..., option = ... }`.

    An SOA number written as a `path` becomes `soa`. With neither, `name` is a shipped table's.
    """

    path: StudyPath | None = None
    soa: int | None = None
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
    def options(self) -> dict[str, Any]:
        """How to read the file, as `read_table` takes it."""
        given = self.model_fields_set - {"path", "soa"}
        return {key: value for key, value in self if key in given and value is not None}

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if isinstance(data, str | int | PurePath):
            word = str(data)
            data = {"path" if soa_number(word) is not None or is_file_name(word) else "name": word}
        if isinstance(data, dict) and (number := soa_number(str(data.get("path")))) is not None:
            return {**data, "path": None, "soa": number}
        return data

    @model_validator(mode="after")
    def _check_known(self) -> Self:
        if self.soa is not None and self.path is not None:
            raise InputError("This names both a file and an SOA table.", "Keep `path` alone.")
        if self.soa is not None:
            soa_file(self.soa)
        elif self.path is None:
            if self.options.keys() != {"name"}:
                raise InputError("These options have no file to apply to.", "Add `path`.")
            shipped_name(str(self.name))
        return self

    @model_serializer
    def _as_written(self) -> Any:
        if self.path is None and self.soa is None:
            return self.name
        return {
            "path": f"SOA {self.soa}" if self.path is None else self.path.written,
            **self.options,
        }


References = BySegment[OneOrMore[Reference]]
