"""The bytes of a file, whether it lies on disk, is compressed or sits in a zip archive."""

import bz2
import fnmatch
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from qxflow.core.errors import InputError, MissingFileError, suggestion
from qxflow.reading import limits

ZIP = b"PK\x03\x04"
_BLOCK_BYTES = 2**20
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PACKING_MATERIAL = re.compile(
    r"(^|/)(__MACOSX/|\.|~\$|read.?me|lisez.?moi|thumbs\.db)|/$|\.(pdf|docx?|md|md5|sha\d*)$", re.I
)


@dataclass(frozen=True)
class Stored:
    """A file, or one `member` of an archive. `name` is how messages call it."""

    path: Path
    name: str
    member: str | None = None

    def blocks(self, size: int = _BLOCK_BYTES) -> Iterator[bytes]:
        """The unpacked content, piece by piece."""
        try:
            packed, unpacked = self.path.stat().st_size, 0
            with ExitStack() as stack:
                stream = self._open(stack)
                while block := stream.read(size):
                    unpacked += len(block)
                    limits.check_unpacked(self.name, packed, unpacked)
                    yield block
        except _DAMAGE:
            raise damaged(self.name) from None
        except OSError as error:
            raise _unreadable(self.name, error) from None

    def start(self, size: int) -> bytes:
        with closing(self.blocks(size)) as blocks:  # type: ignore[type-var]
            return next(blocks, b"")

    def whole(self) -> Path | bytes:
        """For formats that are not read from start to end: the path if it serves, or the bytes."""
        with self.path.open("rb") as file:
            if self.member is None and not file.read(8).startswith(tuple(_COMPRESSIONS)):
                return self.path
        content = bytearray()
        for block in self.blocks():
            content += block
            limits.check_unpacked(self.name, len(content), len(content), limits.MAX_HELD_BYTES)
        return bytes(content)

    def _open(self, stack: ExitStack) -> IO[bytes]:
        stream: Any = stack.enter_context(self.path.open("rb"))
        if self.member is not None:
            archive = stack.enter_context(zipfile.ZipFile(stream))
            try:
                stream = stack.enter_context(archive.open(self.member))
            except RuntimeError:
                raise InputError(
                    f"{self.name} has a password, or is packed in an unusual way.",
                    "Unpack it first.",
                ) from None
        for mark, unpack in _COMPRESSIONS.items():
            if stream.peek(len(mark)).startswith(mark):
                return stack.enter_context(unpack(stream))
        return stream


def stored_files(path: Path, name: str, member: str | None = None) -> list[Stored]:
    """The file itself or, for an archive, its data files that match the pattern `member`."""
    stored = Stored(path, name)
    if stored.start(len(ZIP)) != ZIP:
        return [stored]
    try:
        with zipfile.ZipFile(path) as archive:
            entries = {entry.filename: entry for entry in archive.infolist()}
    except zipfile.BadZipFile:
        raise damaged(name) from None
    if _WORKBOOK_PARTS & entries.keys():
        return [stored]
    inside = sorted(entry for entry in entries if not _PACKING_MATERIAL.search(entry))
    if not inside:
        raise InputError(f"{name} holds no data file.", "Check that it is the right archive.")
    chosen = [entry for entry in inside if member is None or _matches(entry, member)]
    if not chosen:
        raise InputError(f"{name} holds no '{member}'.", suggestion(str(member), inside))
    unpacked = sum(entries[entry].file_size for entry in chosen)
    limits.check_unpacked(name, path.stat().st_size, unpacked)
    return [Stored(path, f"{name}/{entry}", entry) for entry in chosen]


def damaged(name: str) -> InputError:
    return InputError(f"{name} is cut short or damaged.", "Export or copy it again.")


def _matches(entry: str, pattern: str) -> bool:
    names = (entry, PurePosixPath(entry).name)
    return pattern in names or any(fnmatch.fnmatchcase(name, pattern) for name in names)


def _unreadable(name: str, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return MissingFileError(f"There is no file {name}.", "Check the path.")
    if error.strerror is None:
        return damaged(name)
    return InputError(f"Cannot read {name}: {error.strerror}.", "Check the path and its rights.")
