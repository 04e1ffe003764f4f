"""Cairns, Blake and Dowd (2006): each year's log hazard is a straight line in age."""

import numpy as np

from qxflow.projection.age_period_cohort import Terms
from qxflow.projection.family import fit_terms, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.processes import IndexModel


def cbd(observed: Observed, *, index: IndexModel = "random_walk") -> ProjectionFit:
    observed.require(ages=2)
    centre = float(observed.ages.mean())
    x = observed.ages - centre
    terms = Terms(alpha=False, loadings=np.array([x**0, x]))
    model = fit_terms(usable(observed, by_age=False), terms, index)
    return ProjectionFit.of("cbd", model, f"ln mu = kappa1(t) + (x - {centre:g}) kappa2(t)")
