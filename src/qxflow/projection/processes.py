"""Time-series models of an index: a straight line in time, plus noise that may accumulate.

A random walk with drift, a linear trend and an ARIMA differ only in the covariance of that noise.
One generalised least-squares predictor therefore serves them all. It bridges missing years, and
its error includes that of the drift.
"""

import itertools
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qxflow.core.arrays import Floats, Integers

IndexModel = Literal["random_walk", "linear", "arima"]

_HIGHEST_ORDER = 2
_YEARS_FOR_EACH_TERM = 5
_STRONGEST_CORRELATION = 0.95


class _Regression(NamedTuple):
    """The generalised least squares of a series on its line, as linear maps."""

    slope: Floats
    slope_error: float
    residuals: Floats


@dataclass(frozen=True)
class Process:
    """Noise of unit innovations around a line, or around a level when there is no `drift`.

    A weight under 1 adds a passing shock to its year, whose variance grows without bound as the
    weight falls to 0.
    """

    times: Integers
    weights: Floats
    integrated: bool = True
    drift: bool = True
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        if self.ar or self.ma:
            return f"arima({len(self.ar)},{int(self.integrated)},{len(self.ma)})"
        return "random_walk" if self.integrated else "linear"

    @property
    def freedom(self) -> int:
        """The degrees of freedom left to estimate the innovations' variance."""
        return len(self.times) - 1 - self.drift

    def slope(self, series: Floats) -> Floats:
        """The drift a year of each series, [..., times]."""
        return series @ self._regression.slope

    @property
    def slope_error(self) -> float:
        """The standard error of the drift, for innovations of variance 1."""
        return self._regression.slope_error

    def innovations(self, series: Floats) -> Floats:
        """Uncorrelated residuals of equal variance."""
        return series @ self._regression.residuals.T

    def predictor(self, targets: Integers) -> tuple[Floats, Floats]:
        """Weights [targets, times] that predict a series, and a root of their errors' covariance.

        A time that was observed keeps its value.
        """
        weights = (targets[:, None] == self.times).astype(float)
        root = np.zeros((len(targets), len(targets)))
        unseen = np.flatnonzero(~weights.any(axis=1))
        if not len(unseen):
            return weights, root
        seen = len(self.times)
        times = np.concatenate([self.times, targets[unseen]])
        covariance, line = self._covariance(times), self._line(times)
        corner = np.zeros((line.shape[1], line.shape[1]))
        system = np.block([[covariance[:seen, :seen], line[:seen]], [line[:seen].T, corner]])
        right = np.vstack([covariance[:seen, seen:], line[seen:].T])
        solution = np.linalg.solve(system, right)
        weights[unseen] = solution[:seen].T
        error = covariance[seen:, seen:] - right.T @ solution
        root[np.ix_(unseen, unseen)] = np.linalg.cholesky(error)
        return weights, root

    def _line(self, times: Integers) -> Floats:
        return np.vander(times - self.times.mean(), 1 + self.drift, increasing=True)

    @cached_property
    def _regression(self) -> _Regression:
        whiten = np.linalg.inv(np.linalg.cholesky(self._covariance(self.times)))
        line = whiten @ self._line(self.times)
        covariance = np.linalg.inv(line.T @ line)
        coefficients = covariance @ line.T @ whiten
        error = float(np.sqrt(covariance[-1, -1])) * self.drift
        return _Regression(coefficients[-1] * self.drift, error, whiten - line @ coefficients)

    def _covariance(self, times: Integers) -> Floats:
        """The covariance of the noise at `times`, which start with those observed."""
        place = times - times.min()
        steps = np.arange(place.max() + 1)
        covariance = self._autocovariance(len(steps))[np.abs(steps[:, None] - steps)]
        if self.integrated:
            covariance = covariance.cumsum(axis=0).cumsum(axis=1)
        covariance, seen = covariance[place][:, place], np.arange(len(self.times))
        covariance[seen, seen] += 1 / self.weights - 1
        return covariance

    def _autocovariance(self, lags: int) -> Floats:
        if not self.ma and len(self.ar) <= 1:
            phi = self.ar[0] if self.ar else 0.0
            return phi ** np.arange(lags) / (1 - phi**2)
        from statsmodels.tsa.arima_process import arma_acovf

        return arma_acovf(np.r_[1, -np.array(self.ar)], np.r_[1, self.ma], lags)


def autoregression(times: Integers, series: Floats, *, integrated: bool) -> Process:
    """An AR(1) of a series around its mean, or of its changes around their drift."""
    values = np.diff(series) / np.diff(times) if integrated else series
    values = values - values.mean()
    phi = float(values[1:] @ values[:-1] / (values @ values or 1.0))
    phi = min(max(phi, -_STRONGEST_CORRELATION), _STRONGEST_CORRELATION)
    return Process(times, np.ones(len(times)), integrated, drift=integrated, ar=(phi,))


def best_arima(walk: Process, series: Floats) -> Process:
    """The ARIMA(p, 1, q) with drift of lowest AIC, among those that the years can carry."""
    from statsmodels.tsa.arima.model import ARIMA

    scale = walk.innovations(series).std()
    if scale <= 1e-9 * np.abs(series).max():
        return walk
    yearly = np.full(walk.times[-1] - walk.times[0] + 1, np.nan)
    yearly[walk.times - walk.times[0]] = (series - series[0]) / scale
    best, lowest = walk, np.inf
    for p, q in itertools.product(range(_HIGHEST_ORDER + 1), repeat=2):
        if (p + q) * _YEARS_FOR_EACH_TERM > walk.freedom:
            continue
        try:
            # An order that cannot be fitted is passed over: its warnings are of no use.
            with warnings.catch_warnings(action="ignore"):
                fit = ARIMA(yearly, order=(p, 1, q), trend="t").fit(cov_type="none")
        except np.linalg.LinAlgError:
            continue
        # A root on the unit circle is an artefact of the likelihood, and gives false certainty.
        stable = (np.abs(np.r_[fit.arroots, fit.maroots]) > 1.01).all()
        if stable and fit.mle_retvals["converged"] and fit.aic < lowest:
            best = replace(walk, ar=tuple(fit.arparams.tolist()), ma=tuple(fit.maparams.tolist()))
            lowest = fit.aic
    return best
