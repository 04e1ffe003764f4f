"""A closed table against the deaths at every age, those that the fit left out included."""

from dataclasses import dataclass, fields

import polars as pl

from qxflow.closure.closing import Closing
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.experience import Experience
from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.graduation.actual_expected import Weight, totals, with_ratios

# A closure that the deaths outside the fit put at least this far off is warned of.
_TOLERANCE = 0.1


@dataclass(frozen=True)
class LeftOut:
    """Actual over expected deaths at ages that have data but are closed.

    Published rates give no interval.
    """

    first: int
    last: int
    ratio: float
    lower: float | None
    upper: float | None
    excess: float = 0.0  # actual less expected deaths, as a share of those at all ages

    @property
    def is_off(self) -> bool:
        if self.lower is None or self.upper is None:
            return abs(self.ratio - 1) > _TOLERANCE
        return self.lower > 1 + _TOLERANCE or self.upper < 1 - _TOLERANCE


@dataclass(frozen=True)
class Evidence:
    """`crude` has `age`, `qx`, `lower` and `upper`, moved by any improvement as the table was."""

    crude: pl.DataFrame
    young: LeftOut | None
    old: LeftOut | None

    def findings(self) -> list[Finding]:
        findings = []
        if self.young and self.young.is_off:
            message = Message(
                "At ages {first} to {last}, below the fit, deaths are {ratio:.0%} of those that "
                "the closure expects.",
                **vars(self.young),
            )
            findings.append(
                Finding("young_ages_off_the_data", message, effect=Effect(self.young.excess))
            )
        if self.old and self.old.is_off:
            message = Message(
                "At ages {first} to {last}, beyond the fit, deaths are {ratio:.0%} of those that "
                "the closure expects.",
                **vars(self.old),
            )
            findings.append(
                Finding("closure_off_the_data", message, effect=Effect(self.old.excess))
            )
        return findings


def evidence(fit: Table, closing: Closing, experience: Experience, weight: Weight) -> Evidence:
    """`fit` is the table before any improvement, which is of the same years as the data."""
    table = closing.closer.table(fit)
    deaths = totals(experience, table, None, weight)["actual"].sum()

    def left_out(first: int, last: int) -> LeftOut | None:
        cells = experience.select(ages=(first, last))
        total = with_ratios(totals(cells, table, None, weight), cells)
        total = total.with_columns(excess=(pl.col("actual") - pl.col("expected")) / deaths)
        rows = total.select(field.name for field in fields(LeftOut)).drop_nulls("ratio").rows()
        return LeftOut(*rows[0]) if rows else None

    by_age = with_ratios(totals(experience, table, "age", weight, band=1), experience)
    by_age = by_age.filter(pl.col("ratio") > 0, pl.col("first") == pl.col("last"))
    hazard = qx_to_hazard(closing.table.rates(by_age["first"].to_numpy()))
    ratios = {"qx": "ratio", "lower": "lower", "upper": "upper"}
    rates = {name: hazard_to_qx(hazard * by_age[c].to_numpy()) for name, c in ratios.items()}
    return Evidence(
        crude=pl.DataFrame({"age": by_age["first"], **rates}),
        young=left_out(table.first_age, fit.first_age - 1),
        old=left_out(closing.join + 1, table.last_age),
    )
