"""The figures of a reserve's uncertainty, and the release's files that hold them."""

import math
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.findings import Finding
from qxflow.core.segments import Segment, stack
from qxflow.risk.holdings import Beside, Group
from qxflow.risk.prudent_factor import Prudence
from qxflow.risk.settings import Risk
from qxflow.risk.spread import Interval, Spread, relative_sd, size_needed, variance_coefficient
from qxflow.valuation.result import Valued


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Spread):
    """One source of error in a reserve.

    `compared` is the experience on the contracts that the `reference` values too. `by_size` has
    the reserves drawn for portfolios that many times as large, in experience and in contracts.
    """

    compared: Interval | None = None
    reference: float | None = None
    by_size: dict[float, Floats] = field(default_factory=dict)

    @property
    def reference_inside(self) -> bool | None:
        if self.compared is None or self.reference is None:
            return None
        return self.compared.holds(self.reference)

    @property
    def gap(self) -> Interval | None:
        """The reference less the experience."""
        if self.compared is None or self.reference is None:
            return None
        return Interval(self.reference - self.compared.reserve, self.compared.sd)

    @property
    def variance_coefficient(self) -> float:
        return variance_coefficient(self.by_size)

    def size_needed(self, error: float) -> float:
        """How many times as large the portfolio must be for this relative error."""
        return size_needed(self.variance_coefficient, self.reserve, error)

    def row(self, target_error: float) -> dict[str, float | bool | None]:
        gap = self.gap
        return {
            **self.statistics(),
            "reference": self.reference,
            "gap": gap.reserve if gap else None,
            "gap_lower": gap.lower if gap else None,
            "gap_upper": gap.upper if gap else None,
            "reference_inside": self.reference_inside,
            "variance_coefficient": self.variance_coefficient,
            "target_error": target_error if self.by_size else None,
            "size_needed": self.size_needed(target_error),
        }

    def sizes(self) -> pl.DataFrame:
        """The error at each relative size, as drawn and as fitted."""
        rows = []
        for size, draws in sorted(self.by_size.items()):
            spread = Spread.of(size * self.reserve, draws)
            rows.append(
                {
                    "relative_size": size,
                    "draws": len(draws),
                    "failed": spread.failed,
                    "sd": spread.sd,
                    "relative_sd": spread.sd / abs(spread.reserve) if spread.reserve else math.nan,
                    "fitted_relative_sd": relative_sd(
                        self.variance_coefficient, self.reserve, size
                    ),
                }
            )
        return pl.DataFrame(rows).fill_nan(None)


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The risks of one segment or of the whole portfolio. `closures` are keyed by method."""

    estimation: Uncertainty | None
    trend: Uncertainty | None
    closures: dict[str, Beside]

    @property
    def uncertainties(self) -> dict[str, Uncertainty]:
        both = {"estimation": self.estimation, "trend": self.trend}
        return {name: found for name, found in both.items() if found}

    def tables(self, target_error: float) -> dict[str, pl.DataFrame]:
        summary = pl.DataFrame(
            {"uncertainty": name, **found.row(target_error)}
            for name, found in self.uncertainties.items()
        )
        blank = [column.name for column in summary if column.dtype == pl.Null]
        types = {name: pl.Boolean if name == "reference_inside" else pl.Float64 for name in blank}
        closures = pl.DataFrame(
            {
                "closure": name,
                "policies": beside.policies,
                "reserve": beside.other,
                "change": beside.other - beside.experience,
            }
            for name, beside in self.closures.items()
        )
        frames = {
            "risk_summary": summary.cast(pl.Schema(types)).fill_nan(None),
            "risk_sizes": self.estimation.sizes() if self.estimation else pl.DataFrame(),
            "risk_closures": closures,
        }
        return {name: frame for name, frame in frames.items() if len(frame)}


@dataclass(frozen=True, kw_only=True)
class ReserveRisk(Figures):
    """The whole portfolio's figures, those of its `segments`, and its prudent tables.

    Data that are not sampled have no `estimation`; only a projection with indices has a `trend`.
    `groups` has each of those by the values of chosen columns. The error of `select` factors is
    part of the estimation, and the rates of `lapses` are taken as known.
    """

    policies: int
    settings: Risk = field(repr=False)
    segments: dict[Segment, Figures] = field(repr=False)
    prudence: Prudence | None = field(repr=False)
    groups: dict[Group, dict[str, Spread]] = field(default_factory=dict, repr=False)
    select: bool = False
    lapses: bool = False
    late_claims: bool = False
    projected: bool = False
    findings: tuple[Finding, ...] = ()

    def frames(self) -> dict[str, pl.DataFrame]:
        """A release's files, by name."""
        target = self.settings.target_error
        draws = {"risk": self.estimation, "trend_risk": self.trend}
        frames = {name: _numbered(found.draws) for name, found in draws.items() if found}
        each = {segment: figures.tables(target) for segment, figures in self.segments.items()}
        for name, whole in self.tables(target).items():
            frames[name] = whole
            parts = {segment: tables[name] for segment, tables in each.items() if name in tables}
            frames[f"{name}_by_segment"] = stack(parts)
        rows = [
            {"column": column, "value": value, "uncertainty": name, **spread.statistics()}
            for (column, value), spreads in self.groups.items()
            for name, spread in spreads.items()
        ]
        if rows:
            by = pl.DataFrame(rows, schema_overrides={"value": pl.String}, infer_schema_length=None)
            frames["risk_summary_by"] = by.fill_nan(None)
        return frames | (self.prudence.frames() if self.prudence else {})


def _numbered(draws: Floats) -> pl.DataFrame:
    return pl.DataFrame({"draw": np.arange(1, len(draws) + 1), "reserve": draws}).fill_nan(None)


@dataclass(frozen=True, kw_only=True)
class ValuedWithRisk(Valued):
    """What `value` hands on when the study has [risk], whose files are among the frames."""

    risk: ReserveRisk
