"""Whether a released table still holds for newer experience."""

from dataclasses import dataclass

import polars as pl

from qxflow.core.findings import Finding


@dataclass(frozen=True)
class Verdict:
    """`frame` has a row for the whole, then one for each part; any of them can raise the alarm."""

    frame: pl.DataFrame
    detectable: float  # the rise of the whole that would be seen four times in five
    tolerance: float

    @property
    def holds(self) -> bool:
        return not self.frame["alarm"].any()

    @property
    def ratio(self) -> float:
        return self.frame["ratio"][0]


@dataclass(frozen=True)
class Monitoring:
    release: str
    verdict: Verdict
    findings: tuple[Finding, ...]
