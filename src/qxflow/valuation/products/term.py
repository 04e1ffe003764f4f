"""Term cover: `amount` on a death before the end of the term."""

from qxflow.valuation.payments import DeathCover
from qxflow.valuation.products.declaration import PROTECTION, Product

PRODUCT = Product(pays={"death": DeathCover()}, needs=("term",), takes=PROTECTION)
