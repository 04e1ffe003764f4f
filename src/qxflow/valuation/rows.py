"""A small table that a study names as a file, or writes out row by row."""

from typing import Annotated, Any

from pydantic import Discriminator, Tag

from qxflow.core.paths import StudyPath

Row = dict[str, float | str | None]


def _form(value: Any) -> str:
    return "(rows)" if isinstance(value, list | tuple) else "(file)"


Rows = Annotated[
    Annotated[StudyPath, Tag("(file)")] | Annotated[tuple[Row, ...], Tag("(rows)")],
    Discriminator(_form),
]
