"""What to value, and at what interest."""

import datetime as dt
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from qxflow.core.errors import InputError, suggestion
from qxflow.core.settings import OneOrMore, Section
from qxflow.valuation.contract_arrays import LONGEST_TERM, MOST_INSTALMENTS
from qxflow.valuation.interest import checked_rate
from qxflow.valuation.interest_settings import InterestSetting, Rate
from qxflow.valuation.scheme_settings import Scheme
from qxflow.valuation.survival import Fractional

ProductName = Literal[
    "annuity",
    "term",
    "decreasing_term",
    "loan",
    "whole_life",
    "pure_endowment",
    "endowment",
    "points",
]
_PENSIONS = ("annuity", "points")
# The terms that only some products have.
_USED_BY: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("due", "guaranteed", "indexation"), _PENSIONS),
    **dict.fromkeys(("reversion", "reversion_age", "spouse_age_gap"), _PENSIONS),
    **dict.fromkeys(("deferred", "start_age"), ("annuity",)),
    "term": tuple(name for name in get_args(ProductName) if name != "whole_life"),
    "loan_rate": ("loan",),
    "retired": ("points",),
}
Timing = Literal["year_end", "mid_year", "end", "mid"]
Years = Annotated[float, Field(ge=0, le=LONGEST_TERM)]
Frequency = Annotated[int, Field(ge=1, le=MOST_INSTALMENTS)]


class Terms(Section):
    """What holds for a contract whose own column is blank."""

    product: ProductName | None = None
    amount: float | None = Field(None, ge=0)
    term: Annotated[Years, Field(gt=0)] | None = None
    frequency: Frequency | None = None
    timing: Timing | None = None
    loan_rate: float | None = None
    due: bool | None = None
    deferred: Years | None = None
    start_age: Years | None = None
    guaranteed: Years | None = None
    indexation: float | None = None
    reversion: float | None = Field(None, ge=0, le=1)
    reversion_age: Years | None = None
    spouse_age_gap: float | None = Field(None, gt=-100, lt=100)
    premium_term: Years | None = None
    premium_frequency: Frequency | None = None
    scheme: Scheme | None = None
    retired: bool | None = None

    @field_validator("product", mode="before")
    @classmethod
    def _check_product(cls, product: Any) -> Any:
        if product is not None and product not in get_args(ProductName):
            raise InputError(
                f"'{product}' is not a product.", suggestion(str(product), get_args(ProductName))
            )
        return product

    @field_validator("indexation", "loan_rate")
    @classmethod
    def _check_rate(cls, rate: float | None) -> float | None:
        return rate if rate is None else checked_rate(rate, "rate")

    def refuse_unused(self, product: str) -> None:
        """A term that the product would ignore is a mistake about one or the other."""
        for name, products in _USED_BY.items():
            if getattr(self, name) is not None and product not in products:
                raise InputError(
                    f"The product '{product}' has no `{name}`.",
                    f"Remove it, or put it under its product: [valuation.products.{products[0]}].",
                )

    def over(self, defaults: "Terms") -> "Terms":
        """These terms, and the defaults for those not given."""
        given = {
            name: value
            for terms in (defaults, self)
            for name in Terms.model_fields
            if (value := getattr(terms, name)) is not None
        }
        return Terms.model_construct(**given)


class Loadings(Section):
    """Expenses in a loaded premium.

    `acquisition` is a share of the amount, spent once; `administration` a share of it, spent
    at the start of each year in force; `collection` a share of each premium.
    """

    acquisition: float = Field(0, ge=0, lt=1)
    administration: float = Field(0, ge=0, lt=1)
    collection: float = Field(0, ge=0, lt=1)


class PremiumGrid(Section):
    """`term` is that of the products that need one and have none."""

    ages: OneOrMore[Annotated[int, Field(ge=0, le=LONGEST_TERM)]] = ()
    interest: OneOrMore[Rate] = ()
    term: Annotated[Years, Field(gt=0)] = 10


class Valuation(Terms):
    """`products` gives the terms of each code that the contracts' `product` column holds."""

    interest: InterestSetting
    fractional: Fractional = "uniform_deaths"
    date: dt.date | None = None
    by: OneOrMore[str] = ()
    products: dict[str, Terms] = Field(default_factory=dict)
    loadings: Loadings = Field(default_factory=Loadings)
    grid: PremiumGrid = Field(default_factory=PremiumGrid)

    @property
    def default_product(self) -> str:
        return self.product or "annuity"

    @property
    def catalogue(self) -> dict[str, Terms]:
        """The terms of every product that a contract can name."""
        usual = [name for name in get_args(ProductName) if name != "points" or self.scheme]
        products = {}
        for name in (*usual, *self.products):
            terms = self.products.get(name, Terms())
            known = name if name in get_args(ProductName) else self.default_product
            product = terms.product or ("points" if terms.scheme else known)
            products[name] = terms.model_copy(update={"product": product}).over(self)
        return products

    @model_validator(mode="after")
    def _check_schemes(self) -> Self:
        products = [terms.product for terms in self.catalogue.values() if terms.scheme is None]
        if "points" in products or self.default_product not in self.catalogue:
            raise InputError(
                "Points need their scheme.",
                "Add [valuation.scheme], with `service_value` and `normal_age`.",
            )
        if self.scheme and self.product is None and not self.products:
            raise InputError("No product uses the scheme.", 'Add `product = "points"`.')
        return self

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.product and not self.products:
            self.refuse_unused(self.product)
        for name, terms in self.products.items():
            terms.refuse_unused(str(self.catalogue[name].product))
        return self
