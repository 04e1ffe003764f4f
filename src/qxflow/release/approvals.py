"""Who approved a release, and when: one sealed file for each approval, beside the release."""

import datetime as dt
import getpass
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qxflow.core.errors import InputError
from qxflow.release import disk
from qxflow.release.layout import approvals_folder, release_folder, releases_under
from qxflow.release.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    DamagedReleaseError,
    read_manifest,
    read_sealed,
    sealed,
)
from qxflow.release.verification import misplacement, require_intact


@dataclass(frozen=True)
class Approval:
    by: str
    account: str | None  # the system account that recorded it
    at: dt.datetime
    manifest_sha256: str
    comment: str | None


def approve(release: str | Path, by: str | None = None, comment: str | None = None) -> Approval:
    """Record an approval of a release that verifies. `by` defaults to the system account."""
    folder, account = release_folder(release), _account()
    require_intact(folder)
    name = (account or "") if by is None else by.strip()
    if not name:
        raise InputError("The approver has no name.", "Give it with --by.")
    manifest, moment = read_manifest(folder), dt.datetime.now(dt.UTC)
    record = {
        "format_version": FORMAT_VERSION,
        **{key: manifest[key] for key in ("name", "period", "version")},
        "manifest_sha256": disk.sha256(folder / MANIFEST),
        "by": name,
        "account": account,
        "at": moment.isoformat(timespec="seconds"),
        "comment": comment,
    }
    path = approvals_folder(folder) / f"{moment:%Y%m%dT%H%M%S.%fZ}.json"
    return _read(disk.write_whole(path, sealed(record), read_only=True), folder)


def approvals_of(release: Path) -> list[Approval]:
    """Oldest first. One that is damaged, or was given to other contents, does not count."""
    found = []
    for path in _files(release):
        with suppress(DamagedReleaseError):
            found.append(_read(path, release))
    return found


def approval_differences(release: Path) -> list[str]:
    """A sentence for each approval that does not count."""
    found = []
    for path in _files(release):
        try:
            _read(path, release)
        except DamagedReleaseError as error:
            found.append(error.cause)
    return found


def last_approved(out: Path, name: str, period: int) -> Path | None:
    """The version approved last, in the latest period up to this one that has an approval."""
    approved = []
    for folder in releases_under(out / name):
        if files := _files(folder):
            own_period, in_place = _standing(folder)
            if own_period <= period:
                # A copy has its original's approvals, and gives way to it.
                approved.append((own_period, files[-1].name, in_place, folder))
    return max(approved)[-1] if approved else None


def _standing(release: Path) -> tuple[int, bool]:
    """A release's period, and whether it is in its own folder. A damaged one is taken to be."""
    try:
        manifest = read_manifest(release)
    except InputError:
        return int(release.parent.name), True
    return manifest["period"], misplacement(release, manifest) is None


def _files(release: Path) -> list[Path]:
    """Named after their time, and so in its order."""
    return sorted(approvals_folder(release).glob("[0-9]*.json"))


def _read(path: Path, release: Path) -> Approval:
    record, manifest = read_sealed(path), release / MANIFEST
    if not manifest.is_file() or record.get("manifest_sha256") != disk.sha256(manifest):
        raise DamagedReleaseError(f"{path} approves other contents than this release's.")
    return Approval(
        by=record["by"],
        account=record["account"],
        at=dt.datetime.fromisoformat(record["at"]),
        manifest_sha256=record["manifest_sha256"],
        comment=record["comment"],
    )


def _account() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # in a container, a user may have no name
        return None
