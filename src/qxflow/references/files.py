"""A mortality table from a user's file."""

from collections.abc import Mapping
from pathlib import Path

from qxflow.errors import InputError
from qxflow.references.cells import YearsOf
from qxflow.references.xtbml import read_document
from qxflow.references.xtbml_tables import mortality_table
from qxflow.table import Table


def read_table(
    path: str | Path,
    *,
    name: str | None = None,
    segment: str | Mapping[str, str] | None = None,
    sheet: str | None = None,
    column: str | None = None,
    table: int | None = None,
    issue_age: int | None = None,
    years_of: YearsOf | None = None,
    per: float = 1,
) -> Table:
    """A table from an XTbML file."""
    path = Path(path)
    if path.suffix.casefold() != ".xml":
        raise InputError(f"{path.name} is not an XTbML file.", "Give an .xml file.")
    return mortality_table(
        read_document(path), name=name, table=table, issue_age=issue_age, years_of=years_of, per=per
    )
