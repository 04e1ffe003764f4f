"""The results of the stages `check` and `consolidate`, with each check's measure and verdict."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import polars as pl

from qxflow.core.claim_feed import ClaimFeed
from qxflow.core.conventions import AgeBasis
from qxflow.core.findings import Effect
from qxflow.core.messages import Message, Text
from qxflow.core.stage_result import StageResult
from qxflow.quality.issue_ages import IssueAges
from qxflow.quality.missing_keys import MissingKey
from qxflow.reading.free_columns import Reading


@dataclass(frozen=True)
class Measure:
    """How often a check's condition holds, in one source or, without one, in the whole study."""

    check: str
    count: int
    total: int
    source: str = ""
    detail: Message | None = None
    effect: Effect | None = None
    advice: Message | None = None  # for this study, ahead of the catalogue's remedy

    @property
    def share(self) -> float:
        return self.count / self.total if self.total else 0.0


@dataclass(frozen=True)
class Verdict:
    """One expectation's answer. One that could not be evaluated has failed."""

    measure: Measure
    label: Text
    threshold: float | None
    severity: Literal["critical", "warning", "info"]
    passed: bool
    errored: bool = False

    @property
    def stops(self) -> bool:
        return not self.passed and self.severity == "critical"


@dataclass(frozen=True)
class Partition:
    """The Parquet files, by kind of input, that hold all the rows of some lives."""

    number: int
    files: dict[str, tuple[Path, ...]]


@dataclass(frozen=True, kw_only=True)
class Checked(StageResult):
    """Each row with its life, and the first rule that it breaks whatever the other rows say."""

    partitions: tuple[Partition, ...] = ()
    measures: tuple[Measure, ...] = ()
    as_of: dt.date | None = None
    snapshots: tuple[dt.date, ...] = ()
    first_report_date: dt.date | None = None
    survivors_only: tuple[int, ...] = ()  # sources that list the contracts in force, and no other
    issue_ages: IssueAges = field(default_factory=IssueAges)
    factors: dict[str, Reading] = field(default_factory=dict)  # those that are no field
    linked: int | None = None  # identifiers that linkage joined to another
    audit: dict[str, Path] = field(default_factory=dict)

    @property
    def snapshot_days(self) -> int:
        """The mean time from one snapshot to the next."""
        dates = self.snapshots
        return (dates[-1] - dates[0]).days // (len(dates) - 1) if len(dates) > 1 else 0

    @property
    def reporting_snapshots(self) -> tuple[dt.date, ...]:
        """The snapshots that give deaths their report dates: none, if claims give them."""
        first = self.first_report_date
        return tuple(date for date in self.snapshots if first and date >= first)

    def audit_files(self) -> dict[str, Path]:
        return self.audit


@dataclass(frozen=True, kw_only=True)
class Consolidated(StageResult):
    """Each life once, in Parquet files of one partition each, and the verdict on the data."""

    rows: pl.DataFrame  # source, outcome, rows
    failed_gates: tuple[Message, ...] = ()
    lives: int | None = None  # exposed in the window
    as_of: dt.date | None = None
    snapshots: tuple[dt.date, ...] = ()  # when they alone report deaths
    feeds: tuple[ClaimFeed, ...] = ()  # when some deaths are not reported up to `as_of`
    missing_keys: tuple[MissingKey, ...] = ()
    spells: tuple[Path, ...] = ()
    # By contract, where `spells` are by life. Only in a study by duration or by factors.
    contract_spells: tuple[Path, ...] = ()
    age_basis: AgeBasis = "nearest"  # of attained ages: "last" only when no birth date is known
    issue_age_basis: AgeBasis = "last"
    contracts: tuple[Path, ...] = ()
    exact_ages: Path | None = None  # the rows of [[lives]] that are used
    counts: pl.DataFrame | None = None
    counts_by_factors: pl.DataFrame | None = None  # with a column `by_<name>` for each
    life_tables: pl.DataFrame | None = None
    verdicts: tuple[Verdict, ...] = ()
    # Counts without personal data, each named after its statement in `sql/tally/`.
    tallies: dict[str, pl.DataFrame] = field(default_factory=dict)
    audit: dict[str, Path] = field(default_factory=dict)

    def release_frames(self) -> dict[str, pl.DataFrame]:
        return {"rows": self.rows}

    def audit_files(self) -> dict[str, Path]:
        return self.audit
