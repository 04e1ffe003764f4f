"""Where the data are, and how their columns and codes are spelt."""

import codecs
import datetime as dt
import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from qxflow.core.errors import InputError, suggestion
from qxflow.core.paths import StudyPath
from qxflow.core.settings import OneOrMore, Section
from qxflow.reading.filters import Filter, Filters

# Between a system's name and one of its identifiers, in a study of several systems.
SYSTEM_MARK = ":"
VANISHINGS = ("left", "in_force")
_KINDS_BY_KEY = {
    "system": ("policies", "claims", "contracts"),
    "extracted_on": ("policies", "claims", "contracts"),
    "observed_from": ("policies", "claims"),
    "overlap": ("counts",),
}


def _as_written(value: Any) -> Any:
    """A code, a header or a sheet may well be a number, and be left without quotes."""
    return str(value) if isinstance(value, int | float | dt.date) else value


Written = Annotated[str, BeforeValidator(_as_written)]


class RowRules(Section):
    """The keys of a source that decide which of its rows count."""

    keep: Filters = ()
    exclude: Filters = ()
    archive: bool = Field(False, description="of closed contracts: open rows are excluded")
    vanished: str | None = Field(None, description='"left", "in_force" or a decrement')
    pensioners: Filters = Field((), description="rows that outrank a contributor's")
    retirements: Filters = Field((), description="rows whose exit is a retirement")

    @property
    def filters(self) -> tuple[Filter, ...]:
        return (*self.keep, *self.exclude, *self.pensioners, *self.retirements)

    @property
    def filter_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column for criteria in self.filters for column in criteria))


class Source(RowRules):
    """One input, with what it saw: from when, until when, and whose identifiers."""

    path: StudyPath
    name: str | None = None
    columns: dict[str, OneOrMore[Written]] = {}  # noqa: RUF012
    codes: dict[str, dict[str, OneOrMore[Written]]] = {}  # noqa: RUF012
    constants: dict[str, Written] = {}  # noqa: RUF012
    missing: OneOrMore[Written] = ()
    snapshot_date: dt.date | Literal["file_name"] | None = None
    system: Written | None = Field(None, description="identifiers are compared within one")
    observed_from: dt.date | None = Field(None, description="earlier exits may be missing")
    extracted_on: dt.date | None = Field(None, description="it knows nothing later")
    overlap: Literal["add", "first"] | None = Field(None, description="with earlier counts")
    exposure_path: StudyPath | None = None
    exposure_type: Literal["central", "initial"] = "central"

    # Found from the file, unless it is ambiguous.
    sheet: OneOrMore[Written] = ()
    member: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None

    def refuse_keys_of_other_kinds(self, kind: str) -> None:
        for key, kinds in _KINDS_BY_KEY.items():
            if getattr(self, key) is not None and kind not in kinds:
                raise InputError(
                    f"[[{kind}]] take no `{key}`.", f"Remove it: it is for {', '.join(kinds)}."
                )

    def refuse_unknown_vanishing(self, decrements: Sequence[str]) -> None:
        known = (*VANISHINGS, *decrements)
        if self.vanished is not None and self.vanished not in known:
            raise InputError(
                f"{self.path.written}: `vanished` cannot be '{self.vanished}'.",
                suggestion(self.vanished, known),
            )

    @model_validator(mode="before")
    @classmethod
    def _observed_from_column(cls, data: Any) -> Any:
        """Text that is not a date names the column that gives each row's own."""
        column = data.get("observed_from") if isinstance(data, dict) else None
        if not isinstance(column, str) or re.fullmatch(r"[\d./ -]+", column):
            return data
        if not isinstance(columns := data.get("columns", {}), dict):
            return data
        return {**data, "observed_from": None, "columns": {**columns, "observed_from": column}}

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.observed_from and self.extracted_on and self.observed_from > self.extracted_on:
            raise InputError(
                f"`observed_from` ({self.observed_from}) is after `extracted_on`.", "Swap them."
            )
        return self

    @field_validator("system")
    @classmethod
    def _check_system(cls, name: str | None) -> str | None:
        if name is not None and (not name.strip() or SYSTEM_MARK in name):
            raise InputError(f"'{name}' cannot name a system.", "Give a name without a colon.")
        return name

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


def source_labels(kind: str, sources: Sequence[Source]) -> dict[int, str]:
    """For a message that asks for a key: by rank, each one's name and the file that it reads."""
    named = zip(source_names(kind, sources), sources, strict=True)
    return {
        rank: f"{name} ({PureWindowsPath(source.path.written).name})"
        for rank, (name, source) in enumerate(named)
    }


def source_names(kind: str, sources: Sequence[Source]) -> list[str]:
    """Each source's `name`, by default `policies`, `policies_2` and so on."""
    return [
        source.name or (f"{kind}_{rank}" if rank > 1 else kind)
        for rank, source in enumerate(sources, 1)
    ]
