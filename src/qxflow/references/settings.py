"""The study's `reference`: tables to compare with, or to fit a relational model on."""

import re
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_serializer, model_validator

from qxflow.core.conventions import TableBasis
from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.settings import BySegment, OneOrMore, Section
from qxflow.references.catalogue import shipped_name
from qxflow.references.improvement import require_yearly_rate
from qxflow.references.select_cells import SelectBy
from qxflow.references.soa import soa_file, soa_number

_OF_SHIPPED = {"name", "age_basis", "base_year", "improvement"}


def is_file_name(word: str) -> bool:
    return any(sign in word for sign in "./\\")


def _yearly_rate(value: Any) -> Any:
    if isinstance(value, str) and value.upper().startswith("SOA") and (number := soa_number(value)):
        soa_file(number)
        return f"SOA {number}"
    if isinstance(value, str) and re.fullmatch(r"[-+0-9.,% ]+", value):
        raise InputError(f"'{value}' is text.", "Write a rate without quotes: 0.015 for 1.5%.")
    if isinstance(value, int | float):
        require_yearly_rate(value)
    return value


SoaScale = Annotated[str, Field(pattern=r"^SOA [0-9]{1,9}$")]
Improvement = Annotated[
    float | SoaScale | StudyPath, Field(union_mode="left_to_right"), BeforeValidator(_yearly_rate)
]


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
    select_by: SelectBy | None = None
    age_basis: TableBasis | None = None
    base_year: int | None = None
    improvement: Improvement | None = None

    @property
    def options(self) -> dict[str, Any]:
        """How to read the file, as `read_table` takes it."""
        given = self.model_fields_set - {"path", "soa"}
        return {key: value for key, value in self if key in given and value is not None}

    @field_validator("improvement", mode="before")
    @classmethod
    def _scale_by_number(cls, value: Any) -> Any:
        """Beside `soa = 3534`, `improvement = 3610` is a scale, and no yearly rate."""
        return f"SOA {value}" if type(value) is int and value > 100 else value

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
            if self.name is None or self.options.keys() - _OF_SHIPPED:
                raise InputError("These options have no file to apply to.", "Add `path`.")
            shipped_name(self.name)
        return self

    @model_serializer
    def _as_written(self) -> Any:
        options = self.options
        if isinstance(self.improvement, StudyPath):
            options["improvement"] = self.improvement.written
        if self.path is None and self.soa is None:
            return self.name if len(options) == 1 else options
        return {"path": f"SOA {self.soa}" if self.path is None else self.path.written, **options}


References = BySegment[OneOrMore[Reference]]
