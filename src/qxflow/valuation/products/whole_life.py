"""Whole-life cover: `amount` on a death at any age."""

from qxflow.valuation.payments import DeathCover
from qxflow.valuation.products.declaration import SAVINGS, Product

PRODUCT = Product(pays={"death": DeathCover()}, takes=SAVINGS)
