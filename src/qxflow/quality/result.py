"""What `check` and `consolidate` hand on."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from qxflow.messages import Message
from qxflow.stage_result import StageResult


@dataclass(frozen=True, kw_only=True)
class Checked(StageResult):
    """Each row's flags."""


@dataclass(frozen=True, kw_only=True)
class Consolidated(StageResult):
    """Each life once, in Parquet files of one partition each, and the verdict on the data."""

    rows: pl.DataFrame  # source, outcome, rows
    failed_gates: tuple[Message, ...] = ()
    lives: int | None = None
    as_of: dt.date | None = None
    first_report_date: dt.date | None = None  # of snapshots, before which delays are unknown
    spells: tuple[Path, ...] = ()
    contracts: tuple[Path, ...] = ()
    exact_ages: Path | None = None  # the rows of [[lives]] that are used
    counts: pl.DataFrame | None = None
    life_tables: pl.DataFrame | None = None

    def release_frames(self) -> dict[str, pl.DataFrame]:
        return {"rows": self.rows}
