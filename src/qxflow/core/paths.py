"""Files that a study names. Only through these may a stage read one, so that all are hashed."""

import glob
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import core_schema

from qxflow.core.errors import InputError, MissingFileError


def with_home(written: str | Path) -> Path:
    """`~/` and `~user/` stand for a home folder. Any other tilde is part of a name."""
    path = Path(written)
    if len(path.parts) == 1 and path.name != "~":
        return path
    try:
        return path.expanduser()
    except RuntimeError:
        return path


@dataclass(frozen=True)
class StudyPath:
    """A file or a pattern as written, `{period}` filled in, and the study's folder.

    It is resolved once, so that a file which arrives later is in no part of a run.
    """

    written: str
    folder: Path = Path()

    def files(self) -> list[Path]:
        """The files that matched when first asked for."""
        return list(self._matched)

    @cached_property
    def _matched(self) -> list[Path]:
        return self.search()

    def search(self) -> list[Path]:
        """The files that match now, in the order of their names; at least one."""
        pattern = with_home(self.written)
        path = self.folder / pattern
        if path.is_file():
            return [path]
        names = glob.glob(str(pattern), root_dir=self.folder, recursive=True)  # noqa: PTH207
        # Excel keeps a lock file named "~$..." beside an open workbook.
        found = [self.folder / name for name in names if not Path(name).name.startswith("~$")]
        if found := sorted(file for file in found if file.is_file()):
            return found
        if path.is_dir():
            raise InputError(f"{path} is a folder.", f"Name its files, as in {self.written}/*.csv.")
        raise MissingFileError(
            f"No file matches {path}.", "Check the path, which is relative to the study file."
        )

    def file(self) -> Path:
        first, *others = self.files()
        if others:
            raise InputError(f"{self.written} matches several files.", "Name only one here.")
        return first

    def name_of(self, file: Path) -> str:
        """A matching file as the study would name it."""
        inside = file.is_relative_to(self.folder)
        return (file.relative_to(self.folder) if inside else file).as_posix()

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            cls._validate,
            serialization=core_schema.plain_serializer_function_ser_schema(lambda p: p.written),
        )

    @classmethod
    def _validate(cls, value: Any, info: ValidationInfo) -> "StudyPath":
        if isinstance(value, cls):
            return value
        if not isinstance(value, str | Path) or not str(value).strip():
            raise InputError("This is not a path.", "Write a file's path in quotes.")
        context = info.context or {}
        # A study written on Windows runs anywhere.
        written = str(value).replace("\\", "/")
        if "period" in context:
            written = written.replace("{period}", str(context["period"]))
        # Sources that write the same pattern share one resolution of it.
        known: dict[str, StudyPath] = context.get("paths", {})
        return known.setdefault(written, cls(written, context.get("folder", Path())))
