"""Whether a release is still, byte for byte, what was published, and lies under its own name."""

from pathlib import Path

from qxflow.release.disk import sha256
from qxflow.release.layout import place_of
from qxflow.release.manifest import MANIFEST, DamagedReleaseError, Manifest, label_of, read_manifest

# Left by a file browser that merely shows the folder.
_BROWSER_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


def file_differences(folder: Path) -> list[str]:
    """A sentence for each file that is changed, missing or extra, and for a misleading folder."""
    try:
        manifest = read_manifest(folder)
    except DamagedReleaseError as error:
        return [error.cause]
    outputs = manifest["outputs"]
    found = [misplacement(folder, manifest)]
    found += [_difference(folder / name, digest) for name, digest in outputs.items()]
    extra = {path.name for path in folder.iterdir()} - {MANIFEST, *outputs, *_BROWSER_FILES}
    return [
        *filter(None, found),
        *(f"{name} is not part of the release." for name in sorted(extra)),
    ]


def misplacement(folder: Path, manifest: Manifest) -> str | None:
    """A copy may have any name but that of another period or version."""
    place = place_of(folder.resolve())
    if place is None or place == (manifest["period"], manifest["version"]):
        return None
    return f"It is {label_of(manifest)}, in the folder of {place[0]} v{place[1]}."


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
