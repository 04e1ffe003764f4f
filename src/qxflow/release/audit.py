"""The private folder beside a release: rows about people, and the study as it was written."""

import json
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qxflow.release import disk
from qxflow.release.manifest import as_json
from qxflow.release.record import RunRecord

STUDY = "study.toml"
_ORIGIN = "origin.json"
_CONTRACTS = "contracts"


@dataclass(frozen=True)
class Origin:
    """The copy of a release's study, and the folder that its paths are relative to."""

    study_file: Path
    folder: Path


def keep_files(audit: Path, files: Mapping[str, Path]) -> None:
    """Link the files where the file system can, since the database is as big as the extracts."""
    for name, source in files.items():
        target = audit / name
        target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            target.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, target)
        _make_private(target)
        disk.flush(target)


def keep_contracts(audit: Path, partitions: Sequence[Path]) -> None:
    names = (f"{_CONTRACTS}/{index:04d}.parquet" for index in range(len(partitions)))
    keep_files(audit, dict(zip(names, partitions, strict=True)))


def kept_contracts(audit: Path) -> list[Path]:
    """The contracts that were valued; none if the folder is gone or is someone else's."""
    try:
        return sorted(path for path in (audit / _CONTRACTS).iterdir() if path.suffix == ".parquet")
    except OSError:
        return []


def keep_study(audit: Path, record: RunRecord, release: Path) -> None:
    source = record.study_file
    origin = {"study_file": str(source)}
    if source.anchor == release.resolve().anchor:
        origin["from_release"] = Path(os.path.relpath(source, release.resolve())).as_posix()
    for name, content in ((STUDY, record.study_content), (_ORIGIN, as_json(origin))):
        disk.write_new(audit / name, content)
        _make_private(audit / name)


def read_origin(audit: Path, release: Path, inputs: Iterable[str]) -> Origin | None:
    """The study's copy and its folder, which follows the release if the two moved together."""
    try:
        origin = json.loads((audit / _ORIGIN).read_bytes())
    except (OSError, ValueError):
        return None
    moved = (release / origin.get("from_release", origin["study_file"])).resolve()
    # One input is enough: an archive that lacks the others must not pass on the originals.
    beside = [(moved.parent / name).resolve() for name in inputs if not Path(name).is_absolute()]
    together = any(path.exists() for path in (moved, *beside))
    return Origin(audit / STUDY, (moved if together else Path(origin["study_file"])).parent)


def _make_private(file: Path) -> None:
    # On Windows this would only keep the file's other links from being deleted.
    if os.name == "posix":
        file.chmod(0o400)
