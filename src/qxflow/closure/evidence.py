"""A closed table against the deaths at every age, those that the fit left out included."""

from dataclasses import dataclass, fields

import polars as pl

from qxflow.closure.closing import Closing
from qxflow.conventions import hazard_to_qx, qx_to_hazard
from qxflow.experience import Experience
from qxflow.findings import Finding
from qxflow.graduation.actual_expected import Weight, actual_over_expected
from qxflow.messages import Message
from qxflow.table import Table

# A closure that the deaths beyond the join put at least this far off is warned of.
_TOLERANCE = 0.1


@dataclass(frozen=True)
class LeftOut:
    """Actual over expected deaths, with its interval, at ages that have data but are closed."""

    first: int
    last: int
    ratio: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Evidence:
    """`crude` has `age`, `qx`, `lower` and `upper`, moved by any improvement as the table was."""

    crude: pl.DataFrame
    young: LeftOut | None
    old: LeftOut | None

    def findings(self) -> list[Finding]:
        old = self.old
        if old is None or (old.lower <= 1 + _TOLERANCE and old.upper >= 1 - _TOLERANCE):
            return []
        message = Message(
            "At ages {first} to {last}, beyond the fit, deaths are {ratio:.0%} of those that the "
            "closure expects. If the data can be trusted there, fit older ages.",
            first=old.first,
            last=old.last,
            ratio=old.ratio,
        )
        return [Finding("closure_off_the_data", message)]


def evidence(fit: Table, closing: Closing, experience: Experience, weight: Weight) -> Evidence:
    """`fit` is the table before any improvement, which is of the same years as the data."""
    table = closing.closer.table(fit)

    def left_out(first: int, last: int) -> LeftOut | None:
        total = actual_over_expected(experience.select(ages=(first, last)), table, weight=weight)
        rows = total.select(field.name for field in fields(LeftOut)).drop_nulls().rows()
        return LeftOut(*rows[0]) if rows else None

    by_age = actual_over_expected(experience, table, "age", weight=weight, band=1)
    by_age = by_age.filter(pl.col("ratio") > 0, pl.col("first") == pl.col("last"))
    hazard = qx_to_hazard(closing.table.rates(by_age["first"].to_numpy()))
    ratios = {"qx": "ratio", "lower": "lower", "upper": "upper"}
    rates = {name: hazard_to_qx(hazard * by_age[c].to_numpy()) for name, c in ratios.items()}
    return Evidence(
        crude=pl.DataFrame({"age": by_age["first"], **rates}),
        young=left_out(table.first_age, fit.first_age - 1),
        old=left_out(closing.join + 1, table.last_age),
    )
