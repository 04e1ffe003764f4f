"""Where the data are, and how their columns and codes are spelt."""

import codecs
import datetime as dt
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.settings import OneOrMore, Section
from qxflow.reading.filters import Filter, Filters


def _as_written(value: Any) -> Any:
    """A code, a header or a sheet may well be a number, and be left without quotes."""
    return str(value) if isinstance(value, int | float | dt.date) else value


Written = Annotated[str, BeforeValidator(_as_written)]


class RowRules(Section):
    """The keys of a source that decide which of its rows count."""

    keep: Filters = ()
    exclude: Filters = ()
    archive: bool = Field(False, description="of closed contracts: open rows are excluded")
    vanished: Literal["left", "in_force"] | None = None
    pensioners: Filters = Field((), description="rows that outrank a contributor's")
    retirements: Filters = Field((), description="rows whose exit is a retirement")

    @property
    def filters(self) -> tuple[Filter, ...]:
        return (*self.keep, *self.exclude, *self.pensioners, *self.retirements)

    @property
    def filter_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for criteria in self.filters for column in criteria))


class Source(RowRules):
    path: StudyPath
    name: str | None = None
    columns: dict[str, OneOrMore[Written]] = {}  # noqa: RUF012
    codes: dict[str, dict[str, OneOrMore[Written]]] = {}  # noqa: RUF012
    constants: dict[str, Written] = {}  # noqa: RUF012
    missing: OneOrMore[Written] = ()
    snapshot_date: dt.date | Literal["file_name"] | None = None
    exposure_path: StudyPath | None = None
    exposure_type: Literal["central", "initial"] = "central"

    # Found from the file, unless it is ambiguous.
    sheet: OneOrMore[Written] = ()
    member: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"'{name}' is not an encoding.", "Use a name such as cp1252."
            ) from None
        return name and codecs.lookup(name).name

    @field_validator("separator")
    @classmethod
    def _check_separator(cls, mark: str | None) -> str | None:
        if mark is not None and (
            len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'
        ):
            raise InputError("A separator is one sign.", 'Write it as in ";" or "\\t".')
        return mark

    @field_validator("snapshot_date", mode="before")
    @classmethod
    def _check_snapshot_date(cls, value: Any) -> Any:
        if value is None or value == "file_name" or isinstance(value, dt.date):
            return value
        try:
            return dt.date.fromisoformat(value)
        except (TypeError, ValueError):
            raise InputError(
                "This is not a date.",
                'Write one, as in 2025-12-31, or "file_name"; a column goes under `columns`.',
            ) from None


def source_names(kind: str, sources: Sequence[Source]) -> list[str]:
    """Each source's `name`, by default `policies`, `policies_2` and so on."""
    return [
        source.name or (f"{kind}_{rank}" if rank > 1 else kind)
        for rank, source in enumerate(sources, 1)
    ]
