"""Renshaw and Haberman (2006): Lee-Carter with a cohort term, the same at every age."""

from qxflow.projection.engine import Terms
from qxflow.projection.family import Clipped, fit_terms, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.processes import IndexModel


def renshaw_haberman(
    observed: Observed, *, index: IndexModel = "random_walk", cohorts_clipped: Clipped = 3
) -> ProjectionFit:
    observed.require(ages=3 + cohorts_clipped)
    cells = usable(observed, cohorts_clipped=cohorts_clipped)
    model = fit_terms(cells, Terms(cohort_degree=0), index)
    formula = "ln mu = alpha(x) + beta(x) kappa(t) + gamma(t - x)"
    return ProjectionFit.of("renshaw_haberman", model, formula)
