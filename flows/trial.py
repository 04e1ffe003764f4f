"""A proposed study taken through the checks, to see which keys it lacks."""

import tempfile
from pathlib import Path

from qxflow.core.errors import InputError
from qxflow.flows.pipeline import Pipeline
from qxflow.quality.missing_keys import MissingKey


def missing_keys(folder: Path, text: str) -> list[MissingKey]:
    """Its paths are relative to `folder`. Nothing is left behind."""
    with tempfile.TemporaryDirectory(prefix="qxflow-init-") as scratch:
        study = Path(scratch, "study.toml")
        study.write_text(text, "utf-8")
        try:
            with Pipeline(study, folder=folder) as pipeline:
                keys: tuple[MissingKey, ...] = pipeline.result("consolidated").missing_keys
        except InputError:
            return []  # the proposal has doubts of its own, which `run` will repeat
    # Until the systems are told apart, their lives are mixed, and so is all that they show.
    return [key for key in keys if key.name == "system"] or list(keys)
