"""A pure endowment: `amount` at the end of the term, if the holder is alive."""

from qxflow.valuation.payments import at_maturity
from qxflow.valuation.products.declaration import SAVINGS, Product

PRODUCT = Product(pays={"maturity": at_maturity}, needs=("term",), takes=SAVINGS)
