"""The result of the stage `ingest`: the parsed rows, and how each file was read."""

from dataclasses import dataclass, field
from pathlib import Path

from qxflow.core.stage_result import StageResult


@dataclass(frozen=True)
class CodeCount:
    """`code` is None for all those that could be personal data, which only the audit file lists."""

    field: str
    code: str | None
    meaning: str | None
    rows: int
    cause: str | None = None  # of an exit reason, in a study of decrements


@dataclass(frozen=True, kw_only=True)
class FileRead:
    """One file of one source. Its rows in the database carry its position in `Ingested.files`."""

    kind: str
    source: int  # position among the sources of its kind, which is its precedence
    source_name: str
    name: str
    rows: int
    fields: tuple[str, ...]  # the fields and carried columns that it really has

    format: str = "text"
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)  # no header for a constant
    unused_columns: tuple[str, ...] = ()
    date_orders: dict[str, str] = field(default_factory=dict)  # where the order matters
    serial_dates: tuple[str, ...] = ()
    decimals: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, int] = field(default_factory=dict)  # title, empty, total, note, header
    codes: tuple[CodeCount, ...] = ()
    by_policy_year: bool = False  # counts by issue age and duration


@dataclass(frozen=True, kw_only=True)
class Ingested(StageResult):
    """A DuckDB file with a table `parsed_<kind>` for each kind of input that the study has."""

    database: Path
    files: tuple[FileRead, ...]
    unknown_codes: Path | None = None

    def audit_files(self) -> dict[str, Path]:
        return {"unknown_codes.csv": self.unknown_codes} if self.unknown_codes else {}
