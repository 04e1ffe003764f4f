"""A pension in points: an annuity whose amount and start follow from its scheme's rules."""

from qxflow.valuation.products import annuity
from qxflow.valuation.products.declaration import Product

PRODUCT = Product(
    pays=annuity.PRODUCT.pays,
    needs=("scheme",),
    takes=(*annuity.OPTIONS, "retired"),
    amount="points",
    # Later contributions buy further points, so they pay for none of those held.
    regular_premiums=False,
)
