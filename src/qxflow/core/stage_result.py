"""The base of every stage's result: its findings, and its files for the release and the audit."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from qxflow.core.findings import Finding


@dataclass(frozen=True, kw_only=True)
class StageResult:
    """A result is small enough to pickle: rows about people stay in files, which it names."""

    findings: tuple[Finding, ...] = ()

    def release_frames(self) -> dict[str, pl.DataFrame]:
        """The release's CSV files by name, segment columns first. No personal data."""
        return {}

    def audit_files(self) -> dict[str, Path]:
        """Files for the private audit folder, by the name they take there."""
        return {}
