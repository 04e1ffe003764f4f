"""Where releases, and what is kept beside them, lie under `OUT/NAME/PERIOD/`."""

import re
from pathlib import Path

from qxflow.core.errors import InputError
from qxflow.core.paths import with_home
from qxflow.release.manifest import MANIFEST

AUDIT = "audit"
CHECK = "check"


def period_folder(out: Path, name: str, period: int) -> Path:
    return out / name / str(period)


def versions(folder: Path) -> dict[int, Path]:
    """The folders `v1`, `v2` and so on inside this one, oldest first."""
    found = {_version_of(path): path for path in folder.glob("v*") if path.is_dir()}
    return {number: found[number] for number in sorted(filter(None, found))}


def releases_under(folder: Path) -> list[Path]:
    """The releases of an output folder, a study's or a period's, by name, period and version."""
    if _looks_like_release(folder):
        return [folder]
    if _is_period(folder.resolve()) and (found := versions(folder)):
        return list(found.values())
    homes = sorted(filter(_is_period, [*folder.glob("*"), *folder.glob("*/*")]))
    return [release for home in homes for release in versions(home).values()]


def release_folder(path: str | Path) -> Path:
    """The release that a user names, by its folder or its manifest."""
    folder = with_home(path).resolve()
    if folder.name == MANIFEST:
        folder = folder.parent
    if _looks_like_release(folder):
        return folder
    inside = releases_under(folder)
    raise InputError(
        f"{path} is not a release.",
        f"Name one version, such as {inside[-1]}."
        if inside
        else "Name a folder such as releases/NAME/2025/v1; `qxflow list` shows them.",
    )


def outside_releases(place: Path) -> Path:
    """A place to write in, refused if that would change a release."""
    resolved = with_home(place).resolve()
    for folder in (resolved, *resolved.parents):
        if _version_of(folder) and (folder / MANIFEST).is_file():
            raise InputError(
                f"{place} is inside the release {folder}, which never changes.",
                "Choose another place.",
            )
    return resolved


def place_of(folder: Path) -> tuple[int, int] | None:
    """The period and version that a folder `YYYY/vN` claims by its name."""
    version = _version_of(folder)
    return (int(folder.parent.name), version) if version and _is_period(folder.parent) else None


def audit_folder(release: Path) -> Path:
    return release.parent / AUDIT / release.name


def approvals_folder(release: Path) -> Path:
    return release.parent / "approvals" / release.name


def monitoring_folder(release: Path) -> Path:
    return release.parent / "monitoring" / release.name


def _is_period(folder: Path) -> bool:
    return re.fullmatch("[0-9]{4}", folder.name) is not None


def _version_of(folder: Path) -> int | None:
    match = re.fullmatch(r"v([1-9][0-9]*)", folder.name)
    return int(match[1]) if match else None


def _looks_like_release(folder: Path) -> bool:
    """A copy may have any name, and a damaged release may have lost its manifest."""
    return bool(place_of(folder) and folder.is_dir()) or (folder / MANIFEST).is_file()
