"""Digests of what a result depends on: settings, the files that they name, and the code."""

import hashlib
import importlib.metadata
import importlib.util
import json
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.settings import BySegment, walk
from qxflow.release.disk import sha256

_PACKAGES = ("", ".cli", ".flows", ".tasks", ".sql", ".expectations")
_DEPENDENCIES = (
    *("duckdb", "fastexcel", "great-expectations", "numpy", "polars"),
    *("pymort", "pyreadstat", "scipy", "statsmodels"),
)


def digest(value: Any) -> str:
    plain = to_jsonable_python(value, fallback=_plain)
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()


class Inputs:
    """The SHA-256 of each file that a study names, taken before any stage reads it."""

    def __init__(self) -> None:
        self._seen: dict[Path, tuple[str, tuple[int, ...]]] = {}

    def of(self, setting: Any) -> dict[str, str]:
        """The files that a setting names, as it names them, with their digests."""
        return {name: self._digest(file) for name, file in _files(setting)}

    def refuse_changes(self, just_read: Any = None) -> None:
        """A file written to during the run would give a result that its digest does not.

        The files of the setting `just_read` are hashed again, since not every file system
        records every write. The others are judged by their stamps.
        """
        read = {file for _, file in _files(just_read)}
        for file, (first_digest, stamp) in self._seen.items():
            with suppress(OSError):
                if _stamp(file) == stamp and (file not in read or sha256(file) == first_digest):
                    continue
            raise InputError(
                f"{file} changed during the run.", "Run again once it has been written."
            )

    def _digest(self, file: Path) -> str:
        if file not in self._seen:
            try:
                stamp = _stamp(file)
                self._seen[file] = sha256(file), stamp
            except OSError as error:
                raise InputError(
                    f"Cannot read {file}: {error.strerror}.", "Check its permissions."
                ) from None
        return self._seen[file][0]


def _files(setting: Any) -> list[tuple[str, Path]]:
    paths = (path for path in walk(setting) if isinstance(path, StudyPath))
    return [(path.name_of(file), file) for path in paths for file in path.files()]


@cache
def code_digest() -> str:
    """Of qxflow's own files, and of the versions of the libraries that compute for it."""
    files = {}
    for package in _PACKAGES:
        spec = importlib.util.find_spec(f"qxflow{package}")
        assert spec is not None
        root = Path(str(spec.origin)).parent
        for folder, subfolders, names in os.walk(root, followlinks=True):
            subfolders[:] = [name for name in subfolders if name != "__pycache__"]
            for file in (Path(folder, name) for name in names):
                name = Path(package[1:], file.relative_to(root)).as_posix()
                files[name] = sha256(file)
    return digest([sorted(files.items()), [_version(name) for name in _DEPENDENCIES]])


def _version(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def _stamp(file: Path) -> tuple[int, ...]:
    """A copy can restore the time of the last write, but not that of the last change of status."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _plain(value: Any) -> Any:
    if isinstance(value, BySegment):
        return value.root
    raise TypeError(f"A {type(value).__name__} cannot be part of a cache key.")
