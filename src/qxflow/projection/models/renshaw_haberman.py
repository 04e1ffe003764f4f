"""Renshaw and Haberman (2006): Lee-Carter with a cohort term, the same at every age.

When kappa is nearly straight, it can trade a trend with gamma at almost no cost, and the
likelihood may have no maximum. Holding gamma level, after Hunt and Villegas (2015), mends that.
"""

from contextlib import suppress

from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.projection.age_period_cohort import Terms
from qxflow.projection.family import Clipped, fit_terms, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import NotFittedError, Observed
from qxflow.projection.processes import IndexModel

_FORMULA = "ln mu = alpha(x) + beta(x) kappa(t) + gamma(t - x)"


def renshaw_haberman(
    observed: Observed,
    *,
    index: IndexModel = "random_walk",
    cohorts_clipped: Clipped = 3,
    cohort_trend: bool = True,
) -> ProjectionFit:
    observed.require(ages=3 + cohorts_clipped)
    cells = usable(observed, cohorts_clipped=cohorts_clipped)
    if cohort_trend:
        with suppress(NotFittedError):
            model = fit_terms(cells, Terms(cohort_degree=0), index)
            return ProjectionFit.of("renshaw_haberman", model, _FORMULA)
        message = Message(
            "The data cannot tell a trend by cohort from one by year: gamma is held to have none."
        )
        cells = cells.noting(Finding("projection_level_cohorts", message))
    model = fit_terms(cells, Terms(cohort_degree=0, level_cohorts=True), index)
    return ProjectionFit.of("renshaw_haberman", model, _FORMULA)
