"""The age-period-cohort model: three effects that add up."""

import numpy as np

from qxflow.projection.age_period_cohort import Terms
from qxflow.projection.family import Clipped, fit_terms, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.processes import IndexModel


def apc(
    observed: Observed, *, index: IndexModel = "random_walk", cohorts_clipped: Clipped = 3
) -> ProjectionFit:
    observed.require(ages=2 + cohorts_clipped)
    cells = usable(observed, cohorts_clipped=cohorts_clipped)
    model = fit_terms(cells, Terms(loadings=np.ones((1, len(cells.ages))), cohort_degree=1), index)
    return ProjectionFit.of("apc", model, "ln mu = alpha(x) + kappa(t) + gamma(t - x)")
