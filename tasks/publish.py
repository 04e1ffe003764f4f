"""Publish a run's results. This is no cached stage, since its work is to write."""

import time
from collections.abc import Callable
from pathlib import Path

from qxflow.core.safe_csv import to_csv
from qxflow.release import audit, disk
from qxflow.release.changes import since_last_approved
from qxflow.release.contents import describe, release_frames
from qxflow.release.layout import CHECK, audit_folder, period_folder
from qxflow.release.manifest import MANIFEST, Manifest, sealed
from qxflow.release.opening import Release
from qxflow.release.record import RunRecord
from qxflow.release.run_results import QualityResults, Results
from qxflow.release.store import Published, find_unchanged, locked, next_version, start_draft
from qxflow.report.explorer import EXPLORER, explorer_page
from qxflow.report.pages import quality_page, report_page

_QUALITY = "quality.html"


def publish(
    results: Results, record: RunRecord, out: Path, confirm: Callable[[], None]
) -> Published:
    """The next version of the study's period, unless the newest one is already this run's.

    `confirm` is called once all is written, and may still call the release off by raising.
    """
    study = results.study
    home = period_folder(out, study.name, study.period)
    with locked(home):
        # A run that raced this one may just have published the same thing.
        if same := find_unchanged(out, study.name, study.period, record.fingerprint):
            return Published(same, audit_folder(same), new=False)
        started = time.perf_counter()
        version, frames = next_version(home), release_frames(results)
        draft = start_draft(home / f"v{version}")
        _keep_audit_files(draft.audit, results)
        audit.keep_study(draft.audit, record, draft.destination)
        contracts = results.consolidated.contracts if study.valuation else ()
        audit.keep_contracts(draft.audit, contracts)
        manifest = describe(results, record, version, frames)
        for name, frame in frames.items():
            _add(draft.folder / name, to_csv(frame), manifest)
        changes = since_last_approved(out, Release(draft.folder, manifest), contracts)
        _add(draft.folder / "report.html", report_page(results, changes).encode(), manifest)
        _add(draft.folder / _QUALITY, quality_page(results).encode(), manifest)
        if results.analysed.decrements:
            explorer = explorer_page(results.analysed, study.name, study.period, study.language)
            _add(draft.folder / EXPLORER, explorer.encode(), manifest)
        manifest["stages"]["publish"] = round(time.perf_counter() - started, 4)
        disk.write_new(draft.folder / MANIFEST, sealed(manifest))
        confirm()
        draft.commit()
    return Published(draft.destination, audit_folder(draft.destination), new=True)


def write_quality_only(results: QualityResults, out: Path) -> Path:
    """`quality.html` and its audit files, in place of the last ones that went without a release."""
    home = period_folder(out, results.study.name, results.study.period)
    page = quality_page(results).encode()
    with locked(home):
        draft = start_draft(home / CHECK)
        _keep_audit_files(draft.audit, results)
        disk.write_new(draft.folder / _QUALITY, page, read_only=False)
        draft.commit()
    return draft.destination / _QUALITY


def _keep_audit_files(folder: Path, results: QualityResults) -> None:
    files = {name: path for stage in results.stages for name, path in stage.audit_files().items()}
    audit.keep_files(folder, files)


def _add(path: Path, content: bytes, manifest: Manifest) -> None:
    disk.write_new(path, content)
    manifest["outputs"][path.name] = disk.sha256(path)
