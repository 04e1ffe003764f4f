"""Commutation columns, for checking a value by hand or in a spreadsheet."""

import numpy as np
import polars as pl

from qxflow.closure.open_reference import ended
from qxflow.core.arguments import one_of
from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.table import RADIX, Table
from qxflow.references.catalogue import as_table
from qxflow.valuation.interest import checked_rate
from qxflow.valuation.settings import Timing


def commutation(
    table: Table | str, interest: float, *, timing: Timing = "year_end"
) -> pl.DataFrame:
    """`age`, `lx`, `dx`, `Dx`, `Nx`, `Sx`, `Cx`, `Mx` and `Rx`, discounted to age 0."""
    table = ended(as_table(table))
    if table.generational:
        raise InputError(
            f"{table.name} has other columns for each generation.",
            "Choose one, as in `table.cohort(1960)`.",
        )
    if not table.closed:
        raise InputError(f"{table.name} stops with survivors.", "Close the table first.")
    v = 1 / (1 + checked_rate(interest))
    delay = 0.5 if one_of(timing, Timing, "timing").startswith("mid") else 1
    lx = RADIX * np.cumprod(np.concatenate([[1], 1 - table.qx[:-1]]))
    dx = lx * table.qx
    columns = {"age": table.ages, "lx": lx, "dx": dx}
    for names, first in (("DNS", lx * v**table.ages), ("CMR", dx * v ** (table.ages + delay))):
        sums = (first, _from_the_end(first), _from_the_end(_from_the_end(first)))
        columns |= {f"{name}x": column for name, column in zip(names, sums, strict=True)}
    return pl.DataFrame(columns)


def _from_the_end(column: Floats) -> Floats:
    return np.cumsum(column[::-1])[::-1]
