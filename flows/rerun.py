"""Make a release again from its recorded inputs, and compare."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from qxflow.core.catalogue import catalogue
from qxflow.core.errors import InputError, MissingFileError
from qxflow.flows.fingerprints import code_digest
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline
from qxflow.release.audit import Origin, kept_contracts, read_origin
from qxflow.release.layout import audit_folder
from qxflow.release.opening import Release, open_release
from qxflow.release.reproduction import identical, input_differences, result_differences
from qxflow.study.model import Study


@dataclass(frozen=True)
class Rerun:
    differences: list[str]
    identical: bool = False  # byte for byte
    same_code: bool = True


def find_origin(release: Release, study_file: Path | None, inputs: Path | None) -> Origin:
    """By default the audit folder's copy of the study, on the inputs that go with the release."""
    audit = audit_folder(release.folder)
    origin = (
        Origin(study_file, study_file.resolve().parent)
        if study_file
        else read_origin(audit, release.folder, release.manifest["inputs"])
    )
    if origin is None:
        raise InputError(
            f"The study of {release.label} is in {audit}, which is missing or cannot be read.",
            "Name the study with --study.",
        )
    return replace(origin, folder=inputs.resolve()) if inputs else origin


def rerun(release: Release, origin: Origin, observer: Observer | None = None) -> Rerun:
    """Nothing is taken from the cache, no cluster is used, and nothing is left behind."""
    # A reserve's last digits depend on the partitions, each of which left a file of contracts.
    partitions = len(kept_contracts(audit_folder(release.folder)))
    with tempfile.TemporaryDirectory(prefix="qxflow-rerun-") as scratch:
        pipeline = Pipeline(
            origin.study_file,
            release.period,
            Path(scratch),
            as_known_then=release.manifest["as_known_then"],
            use_cache=False,
            observer=observer,
            folder=origin.folder,
            in_place_of_workers=max(partitions, 1),
        )
        if "min_lives" not in release.manifest["study"]["quality"]:
            pipeline.study = _without_later_guards(pipeline.study)
        try:
            inputs = pipeline.inputs
        except MissingFileError as error:
            raise InputError(
                error.cause,
                "Restore it, or name with --inputs an existing folder that the study's paths are "
                "relative to.",
            ) from None
        if differences := input_differences(release, inputs):
            return Rerun(differences)
        with pipeline:
            again = open_release(pipeline.release().published.folder)
        same_code = release.manifest["code"] == code_digest()
        return Rerun(result_differences(release, again), identical(release, again), same_code)


def _without_later_guards(study: Study) -> Study:
    """For a release made before rare values were pooled, or a fact left unsaid stopped a run."""
    stops = tuple(code for code, entry in catalogue().items() if entry.stops)
    quality = study.quality.model_copy(update={"min_lives": 1, "accept": stops})
    return study.model_copy(update={"quality": quality})
