"""What `ingest` hands on."""

from dataclasses import dataclass
from pathlib import Path

from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class FileRead:
    """One file of one source. Its rows in the database carry its position in `Ingested.files`."""

    kind: str
    source: int  # position among the sources of its kind, which is its precedence
    source_name: str
    name: str
    rows: int
    fields: tuple[str, ...]  # the fields and carried columns that it really has


@dataclass(frozen=True, kw_only=True)
class Ingested(StageResult):
    """A DuckDB file with a table `parsed_<kind>` for each kind of input that the study has."""

    database: Path
    files: tuple[FileRead, ...]
