"""How far a study's projection must go: until its youngest life reaches the table's last age."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import polars as pl

from qxflow.core.conventions import MATERIAL_AGE
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message
from qxflow.projection.fit import LONGEST_HORIZON
from qxflow.projection.model import Model
from qxflow.projection.positioning import Positioned, last_cohort


@dataclass(frozen=True)
class Horizon:
    """`generation` is when the youngest life was born; `chosen`, whether the study set `until`."""

    until: int
    generation: int
    last_age: int
    chosen: bool

    @classmethod
    def of(
        cls,
        experience: Experience,
        contracts: Sequence[Path],
        until: int | None,
        valuation_year: int,
        last_age: int,
    ) -> Self:
        """The youngest life is among the contracts, or else has the youngest age observed."""
        exposed = experience.frame.filter(pl.col("exposure") > 0)
        last_year, youngest = exposed.select(pl.col("year").max(), pl.col("age").min()).row(0)
        if until is not None and not last_year <= until <= last_year + LONGEST_HORIZON:
            raise InputError(
                f"[projection]: `until` is {until}, and the data end in {last_year}.",
                "Give a later calendar year, or leave it out to cover the youngest life.",
            )
        today = max(valuation_year, last_year)
        insured = _latest_birth(contracts, today)
        generation = max(today - youngest, insured or 0)
        if until is None:
            return cls(generation + last_age + 1, insured or generation, last_age, chosen=False)
        return cls(until, insured or generation, last_age, chosen=True)

    def findings(self) -> list[Finding]:
        age = self.until - self.generation
        if age >= self.last_age:
            return []
        message = Message(
            "The projection ends in {until}, when the youngest life is {age}: later years keep "
            "the rates of {until}, which understates annuities.",
            until=self.until,
            age=age,
        )
        needed = self.generation + self.last_age + 1
        remedy = Message("Leave `until` out to go on to {needed}.", needed=needed)
        level = Level.WARNING if age < MATERIAL_AGE else Level.NOTE
        return [Finding("projection_ends_early", message, level, remedy=remedy)]

    def outlasts_reference(self, model: Model) -> bool:
        """Whether a life, or a year that the study asks for, lies past a reference's end."""
        references = model.references if isinstance(model, Positioned) else ()
        return any(
            self.generation > last_cohort(table)
            or table.years[-1] < (self.until if self.chosen else self.generation + MATERIAL_AGE)
            for table in references
            if table.years is not None
        )


def _latest_birth(contracts: Sequence[Path], today: int) -> int | None:
    """The latest birth year of a holder or spouse. A birth still to come is a typing error."""
    if not contracts:
        return None
    births = pl.scan_parquet(list(contracts), glob=False).select(pl.col("^.*birth_date$").dt.year())
    latest = births.select(pl.all().clip(upper_bound=today).max()).collect()
    return latest.max_horizontal().item()
