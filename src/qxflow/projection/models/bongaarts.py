"""Bongaarts (2005): a logistic hazard that shifts to older ages, over a background rate."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.projection.family import usable
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.model import Model, Parameter
from qxflow.projection.newton import error_directions
from qxflow.projection.observed import Observed
from qxflow.projection.parametric_fits import Curve

# The parameters, with ages and years centred: ln alpha, its trend, b, gamma and its trend.
_ALPHA, _ALPHA_TREND, _SLOPE, _GAMMA, _GAMMA_TREND = range(5)
# A small background rate says next to nothing of its own trend, and a rising one would
# swamp the projection: it may only fall, and not too steeply.
_STEEPEST_TREND = 0.2
# When the background accounts for all of a thin year's deaths, ln alpha has no estimate.
_VANISHING = -15.0
_LOWER = (-np.inf, -np.inf, 1e-3, 0.0, -_STEEPEST_TREND)
_UPPER = (np.inf, np.inf, 1.0, np.inf, 0.0)


def log_hazard_and_slopes(theta: Floats, covariates: Floats) -> tuple[Floats, Floats]:
    """The hazard is the law's integral over the year of age."""
    x, t = covariates[:, 0], covariates[:, 1]
    level, trend, b, gamma, gamma_trend = theta.T[:, :, None]
    at_start = np.exp(level + trend * t + b * x)
    at_end = at_start * np.exp(b)
    senescent = np.log1p((at_end - at_start) / (1 + at_start)) / b
    decay = np.exp(gamma_trend * t)
    hazard = senescent + gamma * decay
    on_level = (at_end / (1 + at_end) - at_start / (1 + at_start)) / b
    on_slope = on_level * x + (at_end / (1 + at_end) - senescent) / b
    slopes = np.stack([on_level, on_level * t, on_slope, decay, gamma * decay * t], axis=1)
    return np.log(hazard), slopes / hazard[:, None]


def _curve(*free: int) -> Curve:
    return Curve(log_hazard_and_slopes, _LOWER, _UPPER, ~np.isin(np.arange(5), free))


@dataclass(frozen=True, kw_only=True, eq=False)
class Bongaarts(Model):
    yearly: bool

    def log_hazard(self, theta: Floats, years: Integers) -> Floats:
        grid = self._covariates(years)
        log_hazard, _ = log_hazard_and_slopes(theta, grid.reshape(1, 2, -1))
        return log_hazard.reshape(len(theta), *grid.shape[1:])

    def refit(self, deaths: Floats) -> Floats:
        if self.yearly:
            return self._year_by_year(deaths)
        cells = self.observed.exposure > 0
        covariates = self._covariates(self.observed.years)[:, cells]
        exposure = self.observed.exposure[cells]
        return _curve(*range(5)).fit(self.theta, deaths[:, cells], exposure, covariates)

    def parameters(self, theta: Floats) -> list[Parameter]:
        at_birth = np.exp(theta[:, _ALPHA] - theta[:, _SLOPE] * self.ages.mean())
        others = zip(("alpha_trend", "b", "gamma", "gamma_trend"), theta.T[1:], strict=True)
        return [Parameter("alpha", at_birth), *(Parameter(*pair) for pair in others)]

    def _directions(self) -> Floats:
        if self.yearly:
            return super()._directions()
        covariates = self._covariates(self.observed.years).reshape(1, 2, -1)
        exposure = self.observed.exposure.ravel()
        information = _curve().information(self.theta[None], exposure, covariates)[0]
        inside = (self.theta > _LOWER) & (self.theta < _UPPER)
        return error_directions(information * np.outer(inside, inside))

    def _covariates(self, years: Integers) -> Floats:
        x, t = self.ages - self.ages.mean(), years - self.observed.years.mean()
        return np.stack(np.meshgrid(x, t, indexing="ij"))

    def _year_by_year(self, deaths: Floats) -> Floats:
        """Each step fixes what the last one found: b, then gamma's trend, then alpha's."""
        used = self.observed.used
        covariates = self._covariates(self.observed.years[used]).transpose(2, 0, 1)
        t, weights = covariates[:, 1, 0].copy(), self.observed.weights[used]
        covariates[:, 1] = 0
        cells = deaths[:, :, used].mT, self.observed.exposure[:, used].T, covariates

        start = np.tile(self.theta, (len(t), 1))
        start[:, _ALPHA] += self.theta[_ALPHA_TREND] * t
        yearly = _curve(_ALPHA, _SLOPE, _GAMMA).fit(start, *cells)
        slope = np.average(yearly[..., _SLOPE], axis=1, weights=weights)
        yearly[..., _SLOPE] = slope[:, None]
        yearly = _curve(_ALPHA, _GAMMA).fit(yearly, *cells)
        gamma, gamma_trend = _background(yearly[..., _GAMMA], t, weights)
        yearly[..., _GAMMA] = gamma[:, None] * np.exp(gamma_trend[:, None] * t)
        yearly = _curve(_ALPHA).fit(yearly, *cells)
        ln_alpha = np.where(yearly[..., _ALPHA] > _VANISHING, yearly[..., _ALPHA], np.nan)
        level, trend = _line(ln_alpha, t, weights)
        return np.stack([level, trend, slope, gamma, gamma_trend], axis=1)


def _background(yearly: Floats, t: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The log-linear trend of the years that have a background rate; none if most have not."""
    found = yearly > 0
    enough = found.sum(axis=1) > len(t) / 2
    logs = np.log(np.where(found, yearly, 1.0))
    level, trend = _line(logs, t, weights * (found | ~enough[:, None]))
    return np.exp(level) * enough, np.clip(trend, -_STEEPEST_TREND, 0.0) * enough


def _line(values: Floats, t: Floats, weights: Floats) -> tuple[Floats, Floats]:
    shares = weights / weights.sum(axis=-1, keepdims=True)
    centre = (shares * t).sum(axis=-1)
    gaps = t - centre[..., None]
    slope = (shares * gaps * values).sum(axis=-1) / (shares * gaps**2).sum(axis=-1)
    return (shares * values).sum(axis=-1) - slope * centre, slope


def bongaarts(observed: Observed, *, steps: Literal["joint", "yearly"] = "joint") -> ProjectionFit:
    observed.require(ages=4)
    if steps == "yearly":
        observed = usable(observed, by_age=False)
    gompertz = observed.exposure.T @ np.exp(0.1 * (observed.ages - observed.ages.mean()))
    level = np.log(observed.deaths.sum() / gompertz.sum())
    start = np.array([level, 0.0, 0.1, 0.0, 0.0])
    model = Bongaarts(observed=observed, theta=start, yearly=steps == "yearly")
    model = replace(model, theta=model.refit(observed.deaths[None])[0])
    formula = (
        "mu = alpha(t) e^(b x) / (1 + alpha(t) e^(b x)) + gamma(t), "
        "alpha(t) = alpha e^(alpha_trend t), gamma(t) = gamma e^(gamma_trend t), "
        f"t = year - {observed.years.mean():g}"
    )
    return ProjectionFit.of("bongaarts", model, formula, *_bounds_reached(model.theta))


def _bounds_reached(theta: Floats) -> list[Finding]:
    if theta[_GAMMA] == 0:
        message = Message("These ages show no background mortality: gamma is 0.")
    elif theta[_GAMMA_TREND] == 0:
        message = Message("Background mortality does not fall in these years: it is held level.")
    else:
        return []
    return [Finding("projection_background", message)]
