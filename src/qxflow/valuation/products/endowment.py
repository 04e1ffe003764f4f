"""An endowment: `amount` on a death within the term, or else at its end."""

from qxflow.valuation.payments import DeathCover, at_maturity
from qxflow.valuation.products.declaration import SAVINGS, Product

PRODUCT = Product(
    pays={"death": DeathCover(), "maturity": at_maturity}, needs=("term",), takes=SAVINGS
)
