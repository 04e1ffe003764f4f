"""The ways in which a study gives its interest."""

from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from qxflow.core.errors import InputError
from qxflow.core.settings import Section
from qxflow.valuation.interest import checked_rate
from qxflow.valuation.rows import Rows

Rate = Annotated[float, Field(strict=True), AfterValidator(checked_rate)]


class Step(Section):
    rate: Rate
    years: float | None = Field(None, gt=0)


class Curve(Section):
    """Zero-coupon rates: `term` in years, and `rate`."""

    curve: Rows


class Regulatory(Section):
    """The ceiling of French points schemes, from the two-year mean yield of state bonds."""

    bond_yield: Rate


def _in_order(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    if not steps or [step.years is None for step in steps] != [False] * (len(steps) - 1) + [True]:
        raise InputError(
            "Every step needs its `years`, except the last, which goes on for ever.",
            "Write [{ rate = 0.03, years = 8 }, { rate = 0.02 }].",
        )
    return steps


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "(steps)"
    if isinstance(value, dict | Section):
        return "(regulatory)" if "bond_yield" in dict(value) else "(spot rates)"
    return "(rate)"


InterestSetting = Annotated[
    Annotated[Rate, Tag("(rate)")]
    | Annotated[tuple[Step, ...], AfterValidator(_in_order), Tag("(steps)")]
    | Annotated[Curve, Tag("(spot rates)")]
    | Annotated[Regulatory, Tag("(regulatory)")],
    Discriminator(_form),
]
