"""Stages' results, kept by key in a private folder, since they hold personal data."""

import hashlib
import json
import os
import pickle
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from qxflow.core.errors import InputError
from qxflow.core.stage_result import StageResult
from qxflow.release.disk import sha256

# Enough to go back and forth between two settings.
_KEPT_FOR_EACH_STAGE = 2
_RESULT = "result.pickle"
_CHECKSUM_BYTES = hashlib.sha256().digest_size  # with which that file starts


class Cache:
    """One folder for each result. Its pickle is written last, so one without it is a leftover."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def held(self, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Runs of one study take turns, so that none removes what another is reading."""
        self._make_private()
        lock = FileLock(self.folder / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            self._prune()
            yield
        finally:
            self._prune()
            lock.release()

    def load(self, entry: str) -> StageResult | None:
        """None for a result that is missing, or of which any byte has changed."""
        folder = self.folder / entry
        try:
            stored = (folder / _RESULT).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            # Before unpickling, which can do anything with damaged bytes.
            if checksum != _checksum(folder, content):
                return None
        except OSError:
            return None
        (folder / _RESULT).touch()
        return pickle.loads(content)

    def empty_folder(self, entry: str) -> Path:
        folder = self.folder / entry
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        return folder

    def store(self, entry: str, result: StageResult) -> None:
        folder = self.folder / entry
        shutil.rmtree(folder / "spill", ignore_errors=True)
        content = pickle.dumps(result)
        checksum = _checksum(folder, content)
        (folder / "partial").write_bytes(checksum + content)
        (folder / "partial").replace(folder / _RESULT)

    def clear(self) -> int:
        """Remove every result, and give the bytes that they took."""
        if not self.folder.exists():
            return 0
        with self.held():
            size = sum(file.stat().st_size for file in _files(self.folder))
            for entry in self._entries():
                shutil.rmtree(entry)
            for log in self.folder.glob("*.log"):
                log.unlink()
        return size

    def _entries(self) -> list[Path]:
        return [entry for entry in self.folder.glob("*-*") if entry.is_dir()]

    def _prune(self) -> None:
        whole = [entry for entry in self._entries() if (entry / _RESULT).exists()]
        kept: dict[str, list[Path]] = {}
        for entry in sorted(whole, key=lambda entry: -(entry / _RESULT).stat().st_mtime_ns):
            kept.setdefault(entry.name.partition("-")[0], []).append(entry)
        for entry in self._entries():
            if entry not in kept.get(entry.name.partition("-")[0], [])[:_KEPT_FOR_EACH_STAGE]:
                shutil.rmtree(entry, ignore_errors=True)

    def _make_private(self) -> None:
        remedy = "Choose another folder with --out, or with `cache` under [compute]."
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Unpickling runs code, so another user's cache is never read.
            if hasattr(os, "geteuid") and self.folder.stat().st_uid != os.geteuid():
                raise InputError(f"The cache {self.folder} belongs to another user.", remedy)
            self.folder.chmod(0o700)
        except OSError as error:
            raise InputError(f"Cannot write in {self.folder}: {error.strerror}.", remedy) from None


def _checksum(folder: Path, content: bytes) -> bytes:
    """Of a result's pickle, and of the names and bytes of the files in its folder."""
    files = [file for file in _files(folder) if file != folder / _RESULT]
    with ThreadPoolExecutor() as threads:
        digests = list(threads.map(sha256, files))
    names = [file.relative_to(folder).as_posix() for file in files]
    listing = json.dumps([folder.name, names, digests])
    return hashlib.sha256(listing.encode() + content).digest()


def _files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file())
