"""Whether a release is still, byte for byte, what was published."""

from pathlib import Path

from qxflow.release.disk import sha256
from qxflow.release.manifest import MANIFEST, DamagedReleaseError, read_manifest

# Left by a file browser that merely shows the folder.
_BROWSER_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


def file_differences(folder: Path) -> list[str]:
    """A sentence for each file that is changed, missing or extra; none if the release is whole."""
    try:
        outputs = read_manifest(folder)["outputs"]
    except DamagedReleaseError as error:
        return [error.cause]
    found = [_difference(folder / name, digest) for name, digest in outputs.items()]
    extra = {path.name for path in folder.iterdir()} - {MANIFEST, *outputs, *_BROWSER_FILES}
    return [
        *filter(None, found),
        *(f"{name} is not part of the release." for name in sorted(extra)),
    ]


def require_intact(folder: Path) -> None:
    if differences := file_differences(folder):
        raise DamagedReleaseError(f"{folder} does not verify. {' '.join(differences)}")


def _difference(path: Path, digest: str) -> str | None:
    try:
        return (
            None if sha256(path) == digest else f"{path.name} has changed since it was published."
        )
    except FileNotFoundError:
        return f"{path.name} is missing."
    except OSError as error:
        return f"{path.name} cannot be read: {error.strerror}."
