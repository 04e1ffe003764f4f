"""The result of the `value` stage: reserves, their gap to the reference, and the run-off."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from qxflow.core.stage_result import StageResult
from qxflow.valuation.interest import Interest


@dataclass(frozen=True)
class Gap:
    """A reference beside the experience, on the contracts that both value.

    `level` is the gap with both tables frozen at the valuation year. At `equivalent_rate`, the
    experience needs the reserve that the reference needs at `rate`, which is the study's
    interest as one flat rate.
    """

    policies: int
    experience: float
    reference: float
    level: float | None = None
    rate: float | None = None
    equivalent_rate: float | None = None

    @property
    def gap(self) -> float:
        """Above zero when the reference reserves more."""
        return self.reference - self.experience

    @property
    def improvement(self) -> float | None:
        return None if self.level is None else self.gap - self.level

    @property
    def spread(self) -> float | None:
        if self.rate is None or self.equivalent_rate is None:
            return None
        return self.rate - self.equivalent_rate


@dataclass(frozen=True)
class LateDeaths:
    """The `contracts` expected to be on a life whose death is not yet reported."""

    contracts: float
    benefits: float  # what they owe
    released: float  # their reserve

    @property
    def change(self) -> float:
        return self.benefits - self.released


@dataclass(frozen=True, kw_only=True)
class Headline:
    """The whole portfolio, on the experience."""

    reserve: float
    valued: int
    not_valued: int
    single_premium: bool  # no contract has a premium
    closed_share: float | None  # of the value of benefits
    gap: Gap | None  # to the main reference
    best_estimate: bool = False  # with lapses or expenses
    late_deaths: LateDeaths | None = None
    by_amount: float | None = None  # the reserve on a table by amounts, if deaths call for one


@dataclass(frozen=True, kw_only=True)
class Valued(StageResult):
    """Empty when the study has no valuation; without contracts, it has grids alone."""

    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    headline: Headline | None = None
    interest: Interest | None = None
    run_off: pl.DataFrame | None = None  # of the whole portfolio
    listing: Path | None = None  # each contract's reserves

    @property
    def reserves(self) -> pl.DataFrame | None:
        """Segment columns, `basis`, `policies`, `reserve`, `not_valued` and `table`."""
        return self.frames.get("reserves")

    def release_frames(self) -> dict[str, pl.DataFrame]:
        return self.frames

    def audit_files(self) -> dict[str, Path]:
        return {"reserves_by_contract.csv": self.listing} if self.listing else {}
