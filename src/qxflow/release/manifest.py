"""`manifest.json`: what a release holds, and what it was made from."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from qxflow.core.errors import InputError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
Manifest = dict[str, Any]

_CHECKSUM = re.compile(rb'(?<=\n  "checksum": ")[0-9a-f]{64}')
_ZEROS = b"0" * 64


class DamagedReleaseError(InputError):
    """A file of a release is not as it was published."""

    def __init__(self, cause: str, remedy: str = "Restore the release from a backup.") -> None:
        super().__init__(cause, remedy)


def as_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def sealed(content: dict[str, Any]) -> bytes:
    """A JSON file that ends with its own SHA-256, taken with zeros in that place."""
    return _with_checksum(as_json({**content, "checksum": _ZEROS.decode()}))


def label_of(manifest: Manifest) -> str:
    return f"{manifest['name']} {manifest['period']} v{manifest['version']}"


def read_manifest(folder: Path) -> Manifest:
    return read_sealed(folder / MANIFEST)


def read_sealed(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DamagedReleaseError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        record = json.loads(content)
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        raise DamagedReleaseError(f"{path} is damaged, or was not written by qxflow.") from None
    # Before the checksum, which a later format may take in another way.
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this qxflow: it reads "
            f"releases up to format version {FORMAT_VERSION}.",
            "Upgrade qxflow.",
        )
    if not _CHECKSUM.search(content) or _with_checksum(content) != content:
        raise DamagedReleaseError(f"{path} has changed since it was published.")
    return record


def _with_checksum(content: bytes) -> bytes:
    digest = hashlib.sha256(_CHECKSUM.sub(_ZEROS, content)).hexdigest()
    return _CHECKSUM.sub(digest.encode(), content)
