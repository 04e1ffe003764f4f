"""The releases in a folder, with the state and the approvals of each, for `qxflow list`."""

from pathlib import Path

from qxflow.core.errors import InputError
from qxflow.release.approvals import approval_differences, approvals_of
from qxflow.release.layout import releases_under
from qxflow.release.manifest import DamagedReleaseError, read_manifest
from qxflow.release.verification import file_differences, misplacement

_DEFAULT = "releases"


def find_releases(place: Path | None, out: Path | None = None) -> list[Path]:
    """In a folder or its `releases/`, or those of a study file."""
    for named in filter(None, (place, out)):
        if not named.exists():
            raise InputError(f"There is no {named}.", "Name a folder of releases, or a study file.")
    if place and place.is_file():
        from qxflow.study.loading import load_study

        return releases_under((out or place.parent / _DEFAULT) / load_study(place).name)
    folder = place or out or Path()
    return releases_under(folder) or releases_under(folder / _DEFAULT)


def standing(folder: Path) -> tuple[str, str, str]:
    """When a release was created, its state, and who approved it."""
    try:
        manifest = read_manifest(folder)
        created = manifest["created"][:16].replace("T", " ")
        if misplacement(folder, manifest):
            return created, "misplaced", ""
        if file_differences(folder) or approval_differences(folder):
            return created, "damaged", ""
    except DamagedReleaseError:
        return "", "damaged", ""
    except InputError:
        return "", "newer format", ""
    approvals = [f"{item.by} ({item.at:%Y-%m-%d})" for item in approvals_of(folder)]
    return created, "intact", ", ".join(approvals)
