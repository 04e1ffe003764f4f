"""The keys of a best estimate: lapses, surrender values and expenses."""

from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.core.settings import OneOrMore, Section
from qxflow.valuation.interest_settings import Rate

EXPERIENCED = "experience"
# A surrender value may pass what it is a share of, but hardly by this much.
LARGEST_SHARE = 2.0


def checked_shares(shares: tuple[float, ...], largest: float) -> tuple[float, ...]:
    if not shares:
        raise InputError("The list is empty.", "Give a number for each policy year from the first.")
    for year, share in enumerate(shares, 1):
        if not 0 <= share <= largest:
            raise InputError(
                f"Policy year {year} has {share:g}, which is not from 0 to {largest:g}.",
                "Write 5% as 0.05.",
            )
    return shares


def _form(value: Any) -> str:
    if isinstance(value, dict | Section):
        return "(decrements)"
    if isinstance(value, str) and not PurePath(value).suffix:
        return "(word)"
    return "(file)" if isinstance(value, str | PurePath | StudyPath) else "(numbers)"


def _listed(value: Any) -> Any:
    """An array, a series or one number, as a list."""
    if hasattr(value, "__iter__"):
        return list(value)
    return [value]


_Numbers = Annotated[tuple[Annotated[float, Field(strict=True)], ...], BeforeValidator(_listed)]
_File = Annotated[StudyPath, Tag("(file)")]
_Rates = Annotated[_Numbers, AfterValidator(lambda rates: checked_shares(rates, 1))]
_Shares = Annotated[_Numbers, AfterValidator(lambda shares: checked_shares(shares, LARGEST_SHARE))]
ByPolicyYear = Annotated[
    Annotated[_Shares, Tag("(numbers)")] | _File,
    Discriminator(
        _form,
        custom_error_type="by_policy_year",
        custom_error_message="Give a share, a list of them by policy year, or a file",
    ),
]


class SomeDecrements(Section):
    """The study's own rates, of these decrements only."""

    experience: Annotated[OneOrMore[str], Field(min_length=1)]


Lapse = Annotated[
    Annotated[Literal["experience"], Tag("(word)")]
    | Annotated[SomeDecrements, Tag("(decrements)")]
    | Annotated[_Rates, Tag("(numbers)")]
    | _File,
    Discriminator(_form),
]


class Surrender(Section):
    """What a lapse pays: the sum of three shares, each by policy year.

    They are of the amount, of the premiums paid so far, and of the contract's `surrender_value`,
    which has a yearly `growth` from the valuation date.
    """

    of_amount: ByPolicyYear | None = None
    of_premiums: ByPolicyYear | None = None
    of_value: ByPolicyYear | None = None
    growth: Rate = 0.0


SURRENDER_PARTS = ("of_amount", "of_premiums", "of_value")


class Expenses(Section):
    """`per_policy` is a year's, at the valuation date's prices. The initial ones come on top."""

    per_policy: float = Field(0, ge=0)
    of_premium: float = Field(0, ge=0, lt=1)
    inflation: Rate = 0.0
    initial: float = Field(0, ge=0)
    initial_of_premium: float = Field(0, ge=0, le=LARGEST_SHARE)
