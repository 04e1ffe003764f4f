"""Files that are really on the disk once written, and errors that say what to do if not."""

import errno
import hashlib
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qxflow.core.errors import QxflowError

_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_new(path: Path, content: bytes, *, read_only: bool = True) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if read_only:
        path.chmod(path.stat().st_mode & ~_WRITABLE)


def write_whole(path: Path, content: bytes, *, read_only: bool = False) -> Path:
    """Write or replace a file, so that a reader never finds half of it."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_new(partial, content, read_only=read_only)
            move(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    return path


def move(source: Path, target: Path) -> None:
    source.replace(target)
    flush(target.parent)


def flush(path: Path) -> None:
    """Make a file, or a folder's list of names, survive a power cut."""
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot flush a folder.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def remove(folder: Path) -> None:
    if os.name != "posix":
        # Windows will not delete a read-only file.
        for file in folder.rglob("*"):
            file.chmod(stat.S_IRWXU)
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)


@contextmanager
def writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = (
            "Free some space there, and run the command again."
            if error.errno in NO_ROOM
            else "Check that you may write there, or choose another place."
        )
        raise QxflowError(f"Cannot write {place}: {error.strerror or error}.", remedy) from None
