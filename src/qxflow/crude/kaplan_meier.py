"""The product-limit estimator, with late entry."""

import numpy as np
import polars as pl

from qxflow.core.conventions import Z_95, hazard_to_qx
from qxflow.crude.estimators import constant_hazard
from qxflow.crude.intervals import Rates
from qxflow.crude.sample import Sample


def kaplan_meier(sample: Sample) -> Rates:
    """Each year of age's product limit, with Greenwood's interval.

    That interval has no width where nobody dies, or everybody: the Poisson bound stands in.
    """
    if sample.product_limits is None:
        raise sample.lacks("kaplan_meier", "individual lives, not counts")
    limits = sample.cells.select(sample.keys).with_columns(hazard=0.0, variance=0.0)
    if found := sample.product_limits():
        limits = limits.update(pl.concat(found), on=sample.keys)
    hazard, variance = (limits[name].to_numpy() for name in ("hazard", "variance"))
    share = np.where(sample["share_known"] > 0, sample["share_known"], np.nan)
    qx = hazard_to_qx(hazard / share)
    margin = Z_95 * (1 - qx) * np.sqrt(np.where(qx < 1, variance * sample.dispersion, 0.0)) / share
    poisson = constant_hazard(sample)
    return Rates(
        qx,
        np.where(qx == 1, poisson.lower, np.maximum(qx - margin, 0.0)),
        np.where(qx == 0, poisson.upper, np.minimum(qx + margin, 1.0)),
    )
