"""What a simulated portfolio looks like."""

import datetime as dt
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from qxflow.core.errors import InputError, suggestion
from qxflow.core.settings import Bounds, Section
from qxflow.core.table import Table
from qxflow.simulation.defects import DEFECTS
from qxflow.simulation.mortality import default_tables

Share = Annotated[float, Field(ge=0, le=1)]


class Settings(Section):
    """Lives enter evenly from `first_entry` to `end`, and are followed until `as_of`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    lives: int = Field(10_000, ge=1, le=999_999_999)
    seed: int = Field(0, ge=0)
    start: dt.date = dt.date(2016, 1, 1)
    end: dt.date = dt.date(2025, 12, 31)
    as_of: dt.date | None = Field(None, description="by default, `end`")
    first_entry: dt.date | None = Field(None, description="by default, five years before `start`")

    mortality: Table | dict[str, Table] | None = None
    female_share: Share = 0.5
    entry_ages: Bounds = (30, 75)
    terms: Bounds | None = Field(None, description="years; by default, cover is for life")
    lapse_rate: float = Field(0.03, ge=0, lt=1, description="a year")
    amount: float | None = Field(10_000.0, gt=0, description="the median")
    amount_spread: float = Field(0.6, ge=0, le=3, description="of the logarithm")
    retirement_age: int | None = Field(None, ge=0, le=120, description="of the first payment")
    second_contracts: Share = 0.0
    mean_delay: float = Field(60.0, ge=0, le=36_525, description="days from death to report")
    delay_spread: float = Field(1.0, ge=0, le=3, description="of the logarithm")
    names: bool = False
    defects: dict[str, Share] = Field(default_factory=dict)

    @property
    def extracted_on(self) -> dt.date:
        return self.as_of or self.end

    @property
    def opened_on(self) -> dt.date:
        return self.first_entry or self.start - dt.timedelta(1826)

    @property
    def tables(self) -> dict[str, Table]:
        """The true mortality of each sex."""
        if isinstance(self.mortality, Table):
            return dict.fromkeys("FM", self.mortality)
        return self.mortality or default_tables()

    @model_validator(mode="before")
    @classmethod
    def _check_defects(cls, data: Any) -> Any:
        for name in data.get("defects", ()):
            if name not in DEFECTS:
                raise InputError(f"'{name}' is not a defect.", suggestion(name, DEFECTS))
        return data

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if not dt.date(1800, 1, 1) <= self.start <= self.end <= self.extracted_on:
            raise InputError("The dates are out of order.", "Give `start`, `end`, then `as_of`.")
        if not 1700 < self.opened_on.year <= self.extracted_on.year < 2800:
            raise InputError("The dates are out of range.", "Keep them between 1800 and 2800.")
        if self.opened_on > self.end:
            raise InputError("`first_entry` comes after `end`.", "Open the portfolio earlier.")
        if self.entry_ages[0] < 0 or self.entry_ages[1] > 110:
            raise InputError("The entry ages are out of range.", "Keep them between 0 and 110.")
        if self.terms and not 1 <= self.terms[0] <= self.terms[1] <= 120:
            raise InputError("The terms are out of range.", "Keep them between 1 and 120 years.")
        if set(self.tables) != {"F", "M"}:
            raise InputError("The mortality is not given by sex.", "Give a table for M and for F.")
        return self
