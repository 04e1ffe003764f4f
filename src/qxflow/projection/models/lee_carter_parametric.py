"""Lee-Carter for a small portfolio: the level and the yearly change are parabolas in age."""

from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Model, Parameter
from qxflow.projection.newton import damped, error_directions, minimise, solve
from qxflow.projection.observed import Observed

_NAMES = ("a1", "b1", "a2", "b2", "a3", "b3")


@dataclass(frozen=True)
class _Likelihood:
    """The surface is a product of a basis in age and one in time, and so are its moments."""

    observed: Observed

    @property
    def by_age(self) -> Floats:
        return np.vander(self.observed.ages - self.observed.ages.mean(), 3)

    def by_year(self, years: Integers) -> Floats:
        return np.vander(years - self.observed.years.mean(), 2)

    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        return self.by_age @ theta.reshape(-1, 3, 2) @ self.by_year(years).T

    def information(self, expected: Floats) -> Floats:
        x, t = self.by_age, self.by_year(self.observed.years)
        in_time = np.tensordot(expected, t[:, :, None] * t[:, None], axes=1)
        return np.einsum("xik,fxjl->fijkl", x[:, :, None] * x[:, None], in_time).reshape(-1, 6, 6)

    def loss(self, theta: Floats, data: Floats) -> Floats:
        log_hazard = self.log_hazard(theta, self.observed.years)
        return 2 * (self.observed.exposure * np.exp(log_hazard) - data * log_hazard).sum((1, 2))

    def step(self, theta: Floats, data: Floats, damping: Floats) -> tuple[Floats, Floats]:
        years = self.observed.years
        expected = self.observed.exposure * np.exp(self.log_hazard(theta, years))
        score = (self.by_age.T @ (data - expected) @ self.by_year(years)).reshape(-1, 6, 1)
        step = solve(damped(self.information(expected), damping), score)
        return theta + step[..., 0], (step * score).sum(axis=(1, 2))


@dataclass(frozen=True, kw_only=True, eq=False)
class ParametricLeeCarter(Model):
    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        return _Likelihood(self.observed).log_hazard(theta, years)

    def refit(self, deaths: Floats) -> Floats:
        return minimise(_Likelihood(self.observed), self.theta, deaths)

    def parameters(self, theta: Floats) -> list[Parameter]:
        return [Parameter(name, theta[:, _NAMES.index(name)]) for name in sorted(_NAMES)]

    def _directions(self) -> Floats:
        return error_directions(_Likelihood(self.observed).information(self.expected[None])[0])


def lee_carter_parametric(observed: Observed) -> ProjectionFit:
    observed.require(ages=3)
    start = np.zeros(6)
    start[-1] = np.log(observed.deaths.sum() / observed.exposure.sum())
    theta = minimise(_Likelihood(observed), start, observed.deaths[None])[0]
    formula = (
        "ln mu = (a1 x^2 + a2 x + a3) t + b1 x^2 + b2 x + b3, "
        f"x = age - {observed.ages.mean():g}, t = year - {observed.years.mean():g}"
    )
    model = ParametricLeeCarter(observed=observed, theta=theta)
    return ProjectionFit.of("lee_carter_parametric", model, formula)
