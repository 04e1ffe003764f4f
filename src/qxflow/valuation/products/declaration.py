"""What a product states about itself, which is all that the rest of qxflow knows of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.series import Series
from qxflow.valuation.survival import Fractional

# A benefit falls due in instalments while a life survives, on a death, or at the end of the term.
Event = Literal["survival", "death", "maturity"]
# Builds one benefit of some contracts. Products that share a builder are valued together.
Payments = Callable[[Contracts, Fractional], Iterable[Series]]

# The keys that a study may write beside any product.
COMMON_TERMS = (
    "product",
    "amount",
    "frequency",
    "timing",
    "premium_term",
    "premium_frequency",
    "scheme",
    "lives",
    "expenses",
)
# Those that cover for a term takes, and those of a product that builds up savings.
PROTECTION, SAVINGS = ("lapse",), ("lapse", "surrender")


@dataclass(frozen=True, kw_only=True)
class Product:
    """`pays` gives the builder of the payments that each event brings.

    A contract is not valued without the terms that its product `needs`: keys of `[valuation]`,
    or `entry_date`. A maturity date meets the need for a `term`. The product `takes` further
    keys if they are given, and a study that writes any other beside it is refused.

    The size of a contract is in the column `amount`. Without `regular_premiums`, the column
    `premium` is ignored, and the reserve is the value of the benefits.
    """

    pays: Mapping[Event, Payments]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    amount: str = "amount"
    regular_premiums: bool = True

    def uses(self, term: str) -> bool:
        return term in self.needs or term in self.takes

    @property
    def is_annuity(self) -> bool:
        """An annuity's term runs from the start of its payments, at which its premiums stop."""
        return "survival" in self.pays

    @property
    def covers_death(self) -> bool:
        return "death" in self.pays

    @property
    def is_for_life(self) -> bool:
        return not self.uses("term")
