"""Where releases, their audit folders and their approvals lie under `OUT/NAME/PERIOD/`."""

import re
from pathlib import Path

AUDIT = "audit"
APPROVALS = "approvals"
CHECK = "check"


def period_folder(out: Path, name: str, period: int) -> Path:
    return out / name / str(period)


def version_of(folder: Path) -> int | None:
    match = re.fullmatch(r"v([1-9][0-9]*)", folder.name)
    return int(match[1]) if match else None


def versions(folder: Path) -> dict[int, Path]:
    """The folders `v1`, `v2` and so on inside this one, oldest first."""
    found = {version_of(path): path for path in folder.glob("v*") if path.is_dir()}
    return {number: found[number] for number in sorted(filter(None, found))}


def audit_folder(release: Path) -> Path:
    return release.parent / AUDIT / release.name


def approvals_folder(release: Path) -> Path:
    return release.parent / APPROVALS / release.name
