"""Credit life: on a death, the balance of a loan of `amount` repaid in level instalments."""

import numpy as np

from qxflow.valuation.payments import DeathCover, Period, SumAssured
from qxflow.valuation.products.declaration import PROTECTION, Product
from qxflow.valuation.products.decreasing_term import by_equal_steps
from qxflow.valuation.series import shape_of


def _balance(period: Period) -> SumAssured:
    """The present value of the instalments that are left. Without interest, it falls evenly."""
    share, shape = by_equal_steps(period)
    rate = period.contracts.loan_rate[period.which]
    charged = rate != 0
    frequency, periods = period.frequency[charged], period.out_of[charged]
    force, left = np.log1p(rate[charged] / frequency), periods - period.number[charged]
    share[charged] = np.expm1(-force * left) / np.expm1(-force * periods)
    shape[charged] = shape_of(bend=-1 / np.expm1(force * left), growth=np.exp(force * frequency))
    return share, shape


PRODUCT = Product(
    pays={"death": DeathCover(_balance)},
    needs=("term", "entry_date", "loan_rate"),
    takes=PROTECTION,
)
