"""Make a release again from its recorded inputs, and compare."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from qxflow.errors import InputError
from qxflow.flows.fingerprints import code_digest
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline
from qxflow.release.audit import Origin, read_origin
from qxflow.release.layout import audit_folder
from qxflow.release.reading import Release, open_release
from qxflow.release.reproduction import identical, input_differences, result_differences


@dataclass(frozen=True)
class Rerun:
    differences: list[str]
    identical: bool = False  # byte for byte
    same_code: bool = True


def rerun(
    release: Release,
    study_file: Path | None = None,
    inputs: Path | None = None,
    observer: Observer | None = None,
) -> Rerun:
    """By default the audit folder's copy of the study, on the inputs where they were.

    Nothing is taken from the cache, and nothing is left behind.
    """
    origin = _origin(release, study_file)
    with (
        tempfile.TemporaryDirectory(prefix="qxflow-rerun-") as scratch,
        Pipeline(
            origin.study_file,
            release.period,
            Path(scratch),
            as_known_then=release.manifest["as_known_then"],
            use_cache=False,
            observer=observer,
            folder=inputs or origin.folder,
        ) as pipeline,
    ):
        if differences := input_differences(release, pipeline.inputs):
            return Rerun(differences)
        again = open_release(pipeline.release().published.folder)
        same_code = release.manifest["code"] == code_digest()
        return Rerun(result_differences(release, again), identical(release, again), same_code)


def _origin(release: Release, study_file: Path | None) -> Origin:
    if study_file is not None:
        return Origin(study_file, study_file.resolve().parent)
    audit = audit_folder(release.folder)
    if origin := read_origin(audit, release.folder):
        return origin
    raise InputError(
        f"The study of {release.label} is in {audit}, which is missing or cannot be read.",
        "Name the study with --study.",
    )
