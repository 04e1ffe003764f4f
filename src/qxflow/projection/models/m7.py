"""Model M7 of Cairns and others (2009): a parabola in age for each year, and a cohort term."""

import numpy as np

from qxflow.projection.age_period_cohort import Terms
from qxflow.projection.family import Clipped, fit_terms, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.processes import IndexModel


def m7(
    observed: Observed, *, index: IndexModel = "random_walk", cohorts_clipped: Clipped = 3
) -> ProjectionFit:
    observed.require(ages=5 + cohorts_clipped)
    centre, variance = float(observed.ages.mean()), float(observed.ages.var())
    x = observed.ages - centre
    terms = Terms(alpha=False, loadings=np.array([x**0, x, x**2 - variance]), cohort_degree=2)
    cells = usable(observed, by_age=False, cohorts_clipped=cohorts_clipped)
    formula = (
        f"ln mu = kappa1(t) + (x - {centre:g}) kappa2(t) "
        f"+ ((x - {centre:g})^2 - {variance!r}) kappa3(t) + gamma(t - x)"
    )
    return ProjectionFit.of("m7", fit_terms(cells, terms, index), formula)
