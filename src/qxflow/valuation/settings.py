"""The study's `[valuation]`: products and their terms, interest, loadings and the premium grid."""

import datetime as dt
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from qxflow.core.errors import InputError, suggestion
from qxflow.core.settings import OneOrMore, Section
from qxflow.valuation.best_estimate_settings import (
    EXPERIENCED,
    Expenses,
    Lapse,
    SomeDecrements,
    Surrender,
)
from qxflow.valuation.contract_arrays import LONGEST_TERM, MOST_INSTALMENTS
from qxflow.valuation.interest import checked_rate
from qxflow.valuation.interest_settings import InterestSetting, Rate
from qxflow.valuation.products.declaration import COMMON_TERMS, Product
from qxflow.valuation.products.registry import (
    DEFAULT_PRODUCT,
    PRODUCTS,
    first_to_use,
)
from qxflow.valuation.scheme_settings import Scheme
from qxflow.valuation.survival import Fractional

Timing = Literal["year_end", "mid_year", "end", "mid"]
JointLives = Literal["first_death", "last_survivor", "each_life"]
Years = Annotated[float, Field(ge=0, le=LONGEST_TERM)]
Frequency = Annotated[int, Field(ge=1, le=MOST_INSTALMENTS)]
# An inner list crosses its columns.
Groupings = OneOrMore[str | tuple[str, ...]]


def groupings_of(by: Groupings) -> dict[str, tuple[str, ...]]:
    """The columns of each grouping, under their names joined by a slash."""
    listed = [(entry,) if isinstance(entry, str) else entry for entry in by]
    if any(not names or len(set(names)) < len(names) for names in listed):
        raise InputError(
            "A list of columns in `by` is empty, or names one twice.",
            'Write it as in by = ["product", ["sex", "smoker"]].',
        )
    return {"/".join(names): names for names in listed}


class Terms(Section):
    """The terms that apply to a contract whose own column is blank."""

    product: str | None = None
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
    lives: JointLives | None = None
    lapse: Lapse | None = None
    surrender: Surrender | None = None
    expenses: Expenses | None = None

    @field_validator("product", mode="before")
    @classmethod
    def _check_product(cls, product: Any) -> Any:
        if product is not None and str(product) not in PRODUCTS:
            raise InputError(f"'{product}' is not a product.", suggestion(str(product), PRODUCTS))
        return product

    @field_validator("indexation", "loan_rate")
    @classmethod
    def _check_rate(cls, rate: float | None) -> float | None:
        return rate if rate is None else checked_rate(rate, "rate")

    @property
    def declaration(self) -> Product:
        return PRODUCTS[self.product or DEFAULT_PRODUCT]

    def own_exits(self, studied: Collection[str]) -> tuple[str, ...] | None:
        """The decrements that `lapse` takes from the study; None if it has rates of its own."""
        if isinstance(self.lapse, SomeDecrements):
            return tuple(dict.fromkeys(self.lapse.experience))
        return tuple(studied) if self.lapse == EXPERIENCED else None

    def refuse_unused(self, product: str) -> None:
        """A term that the product would ignore is a mistake about one or the other."""
        for name in Terms.model_fields:
            accepted = name in COMMON_TERMS or PRODUCTS[product].uses(name)
            if getattr(self, name) is not None and not accepted:
                raise InputError(
                    f"The product '{product}' has no `{name}`.",
                    "Remove it, or put it under its product: "
                    f"[valuation.products.{first_to_use(name)}].",
                )

    def over(self, defaults: "Terms", **settled: Any) -> "Terms":
        """These terms, and the defaults for those not given. The `settled` ones prevail."""
        given = {
            name: value
            for terms in (defaults, self)
            for name in Terms.model_fields
            if (value := getattr(terms, name)) is not None
        }
        return Terms.model_construct(**given | settled)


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
    by: Groupings = ()
    spouse_segment: dict[str, str] | Literal["holder"] | None = None
    products: dict[str, Terms] = Field(default_factory=dict)
    loadings: Loadings = Field(default_factory=Loadings)
    grid: PremiumGrid = Field(default_factory=PremiumGrid)

    @property
    def stated(self) -> tuple[Terms, ...]:
        """The terms as written: those for all, and each product's."""
        return (self, *self.products.values())

    @property
    def groupings(self) -> dict[str, tuple[str, ...]]:
        return groupings_of(self.by)

    @property
    def by_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for names in self.groupings.values() for name in names))

    @property
    def best_estimate(self) -> bool:
        """Whether the reserve allows for lapses or expenses."""
        return any(terms.lapse or terms.expenses for terms in self.stated)

    @property
    def reads_surrender_values(self) -> bool:
        return any(t.surrender and t.surrender.of_value for t in self.stated)

    def exits_taken(self, studied: Collection[str]) -> list[str]:
        """The study's decrements at whose own rates some product lapses."""
        wanted = (terms.own_exits(studied) or () for terms in self.stated)
        return list(dict.fromkeys(name for names in wanted for name in names))

    @property
    def default_product(self) -> str:
        return self.product or DEFAULT_PRODUCT

    @property
    def default_place(self) -> int:
        """The default product's place in the catalogue."""
        return list(self.catalogue).index(self.default_product)

    @property
    def catalogue(self) -> dict[str, Terms]:
        """The terms of each product that a contract can name. Only points keep a scheme."""
        usual = [name for name in PRODUCTS if self.scheme or not PRODUCTS[name].uses("scheme")]
        catalogue = {}
        for name in (*usual, *self.products):
            terms = self.products.get(name, Terms())
            known = name if name in PRODUCTS else self.default_product
            product = terms.product or (first_to_use("scheme") if terms.scheme else known)
            scheme = (terms.scheme or self.scheme) if PRODUCTS[product].uses("scheme") else None
            catalogue[name] = terms.over(self, product=product, scheme=scheme)
        return catalogue

    def refuse_unstudied(self, studied: Collection[str], remedy: str) -> None:
        """Lapses by experience need the decrements that they name."""
        for terms in self.stated:
            if (names := terms.own_exits(studied)) is not None and not studied:
                raise InputError(
                    "`lapse` asks for the experience, and no lapse is studied.", remedy
                )
            for name in names or ():
                if name not in studied:
                    raise InputError(
                        f"`lapse` asks for '{name}', which is not among the `decrements`.",
                        suggestion(name, studied),
                    )

    @field_validator("by")
    @classmethod
    def _check_by(cls, by: Groupings) -> Groupings:
        groupings_of(by)
        return by

    @model_validator(mode="after")
    def _check_surrender(self) -> Self:
        if any(t.surrender for t in self.stated) and not any(t.lapse for t in self.stated):
            raise InputError(
                "`surrender` is paid on a lapse, and no contract lapses.", "Add `lapse`."
            )
        return self

    @model_validator(mode="after")
    def _check_schemes(self) -> Self:
        lacking = any(
            t.declaration.uses("scheme") and not t.scheme for t in self.catalogue.values()
        )
        if lacking or self.default_product not in self.catalogue:
            raise InputError(
                "Points need their scheme.",
                "Add [valuation.scheme], with `service_value` and `normal_age`.",
            )
        if self.scheme and self.product is None and not self.products:
            raise InputError(
                "No product uses the scheme.", f'Add `product = "{first_to_use("scheme")}"`.'
            )
        return self

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.product and not self.products:
            self.refuse_unused(self.product)
        for name, terms in self.products.items():
            terms.refuse_unused(str(self.catalogue[name].product))
        return self
