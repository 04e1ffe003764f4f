"""Selection: hazard = ultimate(attained age) x factor(policy year), both fitted at once."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy.linalg import block_diag

from qxflow.core.arrays import Floats
from qxflow.core.conventions import Z_95
from qxflow.core.experience import Experience
from qxflow.graduation.smooth_regression import averaged_regression, bends

_YEARS_A_KNOT = 5
# Standard deviations of a change of slope in the log hazard: by knot, and by log policy year.
_AGE_BENDS = np.geomspace(0.003, 1.0, 7)
_FACTOR_BENDS = np.geomspace(0.2, 3.0, 5)
# So that an age or a policy year without a death still has a finite estimate.
_WIDEST_LOG_HAZARD, _WIDEST_LOG_FACTOR = 30.0, 1.5


@dataclass(frozen=True)
class FittedSelection:
    """`factors` are by policy year from the first, and `covariance` is that of their logarithms.

    `shares` are those of all the deaths in each of these years.
    """

    factors: Floats
    covariance: Floats
    shares: Floats

    @property
    def level_variance(self) -> float:
        """What the doubt about the factors adds to the variance of the log ultimate hazard."""
        return float(self.shares @ self.covariance @ self.shares)

    def to_frame(self) -> pl.DataFrame:
        margin = np.exp(Z_95 * np.sqrt(np.diag(self.covariance)))
        return pl.DataFrame(
            {
                "duration": np.arange(1, len(self.factors) + 1),
                "factor": self.factors,
                "lower": self.factors / margin,
                "upper": self.factors * margin,
            }
        )

    def of(self, duration: pl.Expr) -> pl.Expr:
        """The factor of each cell, which is 1 after the select period."""
        factors = pl.Series(np.append(self.factors, 1.0))
        return pl.lit(factors).gather(duration.clip(1, len(factors)) - 1)


def fit_selection(policy_years: Experience, period: int) -> FittedSelection:
    """From one segment's deaths by age and duration, some of them after the select period."""
    known = pl.col("exposure") * policy_years.column("share_known")
    cells = (
        policy_years.frame.with_columns(known=known)
        .group_by("age", stage=pl.col("duration").clip(upper_bound=period + 1))
        .agg(pl.col("deaths", "known").sort().sum() / policy_years.dispersion)
        .filter(pl.col("known") > 0)
        .sort("age", "stage")
    )
    ages, stages, deaths, exposure = (column.to_numpy() for column in cells)
    curve, selected = _splines(ages), np.eye(period + 1)[stages - 1, :period]
    level = exposure * deaths.sum() / exposure.sum()

    def loss(predictor: Floats) -> tuple[Floats, Floats, Floats]:
        expected = level * np.exp(predictor)
        return expected - deaths * predictor, expected - deaths, expected

    precisions = _priors(curve.shape[1], period)
    design = np.hstack([curve, selected])
    found = averaged_regression(design, loss, precisions, np.zeros(design.shape[1]))
    # So lightly smoothed, the factors have next to no bias, and allowing for it would overcover.
    covariance = (found.covariance - found.smoothing)[-period:, -period:]
    shares = deaths @ selected / deaths.sum()
    return FittedSelection(np.exp(found.mean[-period:]), covariance, shares)


def _splines(ages: np.ndarray) -> Floats:
    from scipy.interpolate import BSpline  # slow to import, and few studies need it

    spans = int(np.ptp(ages)) // _YEARS_A_KNOT + 1
    knots = ages.min() + _YEARS_A_KNOT * np.arange(-3.0, spans + 4)
    return BSpline.design_matrix(ages + 0.5, knots, 3).toarray()


def _priors(knots: int, period: int) -> Floats:
    """Selection wears off quickly at first, so the factors are smooth in the log policy year.

    They run on smoothly to 1 in the year after the period, or else step up to it.
    """
    by_age = bends(np.arange(float(knots)))
    points = np.log(np.arange(1.0, period + 2))
    by_year = bends(points)[:period, :period], bends(points[:period])
    return np.array(
        [
            block_diag(
                by_age / age_bend**2 + np.eye(knots) / _WIDEST_LOG_HAZARD**2,
                roughness / bend**2 + np.eye(period) / _WIDEST_LOG_FACTOR**2,
            )
            for age_bend, bend, roughness in product(_AGE_BENDS, _FACTOR_BENDS, by_year)
        ]
    )
