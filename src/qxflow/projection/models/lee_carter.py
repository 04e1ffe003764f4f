"""Lee and Carter (1992), by the Poisson likelihood of Brouhns, Denuit and Vermunt (2002)."""

from qxflow.projection.engine import Terms
from qxflow.projection.family import fit_terms, usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.observed import Observed
from qxflow.projection.processes import IndexModel


def lee_carter(observed: Observed, *, index: IndexModel = "random_walk") -> ProjectionFit:
    model = fit_terms(usable(observed), Terms(), index)
    return ProjectionFit.of("lee_carter", model, "ln mu = alpha(x) + beta(x) kappa(t)")
