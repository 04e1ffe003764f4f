"""Every product, by the name that a study gives it."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from qxflow.core.arrays import Booleans
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.products.declaration import Product

# Each is a module of this package, which declares its `PRODUCT`.
_NAMES = (
    "annuity",
    "term",
    "decreasing_term",
    "loan",
    "whole_life",
    "pure_endowment",
    "endowment",
    "points",
)
PRODUCTS: dict[str, Product] = {
    name: import_module(f"qxflow.valuation.products.{name}").PRODUCT for name in _NAMES
}
DEFAULT_PRODUCT = "annuity"


def number_of(name: str) -> int:
    """The product's place in the registry, which is what `Contracts.product` holds."""
    return list(PRODUCTS).index(name)


def first_to_use(term: str) -> str:
    return next(name for name, product in PRODUCTS.items() if product.uses(term))


def whose_product(contracts: Contracts, test: Callable[[Product], bool]) -> Booleans:
    """The contracts whose product passes a test."""
    return np.array([test(product) for product in PRODUCTS.values()])[contracts.product]
