"""Decreasing term cover: the sum assured falls from `amount` by equal steps, one each period."""

from qxflow.core.arrays import Floats
from qxflow.valuation.payments import DeathCover, Period
from qxflow.valuation.products.declaration import PROTECTION, Product
from qxflow.valuation.series import shape_of


def by_equal_steps(period: Period) -> tuple[Floats, Floats]:
    left = period.out_of - period.number
    return left / period.out_of, shape_of(slope=-period.frequency / left)


PRODUCT = Product(
    pays={"death": DeathCover(by_equal_steps)}, needs=("term", "entry_date"), takes=PROTECTION
)
