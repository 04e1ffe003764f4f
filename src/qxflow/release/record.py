"""A run's inputs, code and timings, as the manifest records them."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    study_file: Path  # resolved
    study_content: bytes  # as it was read, whatever the file holds by now
    as_known_then: bool
    inputs: dict[str, str]  # the SHA-256 of each file, named as the study names it
    fingerprint: str  # of the inputs, the study and the code
    code: str
    stages: dict[str, float]  # seconds
