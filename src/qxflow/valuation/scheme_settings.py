"""The study's `[valuation.scheme]`: the rules and accounts of a pension scheme in points."""

from pydantic import Field

from qxflow.core.settings import Section
from qxflow.valuation.rows import Rows


class SpecialReserve(Section):
    """The scheme's accounts for the year. `contributions` are before the loading."""

    previous: float = Field(ge=0)
    contributions: float = Field(0, ge=0)
    benefits: float = Field(0, ge=0)
    profit_share: float = 0


class Scheme(Section):
    """`name` chooses the rows of coefficient tables that have a column `scheme`."""

    name: str | None = None
    service_value: float = Field(gt=0)
    normal_age: int = Field(ge=18, le=100)
    purchase_value: float | None = Field(None, gt=0)
    loading: float = Field(0, ge=0, lt=1)
    purchase_coefficients: Rows | None = None
    retirement_coefficients: Rows | None = None
    reversion_coefficients: Rows | None = None
    guarantee_coefficients: Rows | None = None
    early_death_coefficients: Rows | None = None
    special_reserve: SpecialReserve | None = None
