"""A period's versions, each of which appears whole or not at all.

A run writes under `.staging/` while it holds the period's lock, and publishes by one rename.
The system frees the lock of a run that dies, so whoever gets it next knows that anything in
`.staging/` is abandoned.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from qxflow.core.errors import InputError
from qxflow.release import disk
from qxflow.release.layout import AUDIT, CHECK, audit_folder, period_folder, versions
from qxflow.release.manifest import read_manifest
from qxflow.release.verification import file_differences

_STAGING = ".staging"
_OWNER_ONLY = 0o700


@dataclass(frozen=True)
class Published:
    folder: Path
    audit: Path
    new: bool


@dataclass(frozen=True)
class Draft:
    """The two folders being written, and the place that the first will take."""

    folder: Path
    audit: Path
    destination: Path

    def commit(self) -> None:
        """The audit folder moves first, so that no release is ever without one."""
        audit = audit_folder(self.destination)
        audit.parent.mkdir(mode=_OWNER_ONLY, exist_ok=True)
        for source, target in ((self.audit, audit), (self.folder, self.destination)):
            disk.flush(source)
            if target.name == CHECK:
                disk.remove(target)
            disk.move(source, target)


def find_unchanged(out: Path, name: str, period: int, fingerprint: str) -> Path | None:
    """The newest version, if it is intact and was made from the same inputs, study and code.

    An older version never counts: a study changed and then changed back gets a new one, so that
    the newest version is always that of the last run.
    """
    home = period_folder(out, name, period)
    if (home / _STAGING).exists():
        # Another run may be writing there, or this one may have no right to.
        with suppress(OSError), _lock(home).acquire(blocking=False):
            _clear_staging(home)
    published = versions(home)
    if not published:
        return None
    newest = published[max(published)]
    with suppress(InputError):
        if read_manifest(newest)["fingerprint"] == fingerprint and not file_differences(newest):
            return newest
    return None


@contextmanager
def locked(home: Path) -> Iterator[None]:
    """Be the only run that writes in a period's folder, and leave nothing unfinished there."""
    with disk.writing(home):
        home.mkdir(parents=True, exist_ok=True)
        with _lock(home):
            _clear_staging(home)
            try:
                yield
            finally:
                with suppress(OSError):
                    _clear_staging(home)


def next_version(home: Path) -> int:
    """A release that was moved away keeps its number, for as long as its audit folder stays."""
    return max([0, *versions(home), *versions(home / AUDIT)]) + 1


def start_draft(destination: Path) -> Draft:
    """Empty folders to write in, for a run that holds the lock."""
    staging = destination.parent / _STAGING
    draft = Draft(staging / destination.name, staging / AUDIT, destination)
    draft.folder.mkdir(parents=True)
    draft.audit.mkdir(mode=_OWNER_ONLY)
    return draft


def _lock(home: Path) -> FileLock:
    return FileLock(home / ".lock")


def _clear_staging(home: Path) -> None:
    for unpublished in versions(home / _STAGING).values():
        if not (home / unpublished.name).exists():
            disk.remove(audit_folder(home / unpublished.name))
    disk.remove(home / _STAGING)
