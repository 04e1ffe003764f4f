"""A model's indices of time, carried beyond the years observed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import CONFIDENCE, Z_95
from qxflow.projection.processes import IndexModel, Process, best_arima


@dataclass(frozen=True)
class Indices:
    """Series observed at the same times, whose innovations are correlated.

    `processes` has one for each series, or one for all. `axis` is "year" or "cohort".
    """

    names: tuple[str, ...]
    values: Floats
    processes: tuple[Process, ...]
    axis: str = "year"

    @classmethod
    def fitted(
        cls,
        names: tuple[str, ...],
        values: Floats,
        years: Integers,
        weights: Floats,
        model: IndexModel,
    ) -> Self:
        plain = Process(years, weights, integrated=model != "linear")
        if model == "arima":
            return cls(names, values, tuple(best_arima(plain, series) for series in values))
        return cls(names, values, (plain,))

    @property
    def times(self) -> Integers:
        return self.processes[0].times

    @property
    def freedom(self) -> int:
        return self.processes[0].freedom

    def process(self, index: int) -> Process:
        return self.processes[index % len(self.processes)]

    def innovations(self, values: Floats) -> Floats:
        """The uncorrelated residuals of values [..., indices, times]."""
        if len(self.processes) == 1:
            return self.processes[0].innovations(values)
        each = [p.innovations(values[..., i, :]) for i, p in enumerate(self.processes)]
        return np.stack(each, axis=-2)

    def central(self, values: Floats, targets: Integers) -> Floats:
        """The best estimate of values [fits, indices, times] at other times."""
        weights, _ = self._predictors(targets)
        return (values.swapaxes(0, 1) @ weights.mT).swapaxes(0, 1)

    def errors(self, targets: Integers, paths: int, random: np.random.Generator) -> Floats:
        """Simulated departures from the best estimate, [paths, indices, targets].

        Each path has its own drift and its own variance, as neither is known exactly. On one
        seed, fits that end in the same year meet the same shocks, in the same direction.
        """
        _, roots = self._predictors(targets)
        mix = np.linalg.qr(self.innovations(self.values).T).R.T
        mix *= np.where(np.diag(mix) < 0, -1, 1)
        scale, *streams = random.spawn(1 + mix.shape[1])
        normal = [stream.standard_normal((len(targets), paths))[::-1].T for stream in streams]
        shocks = mix @ np.stack(normal, axis=1)
        shocks /= np.sqrt(scale.chisquare(self.freedom, (paths, 1, 1)))
        return (shocks.swapaxes(0, 1) @ roots.mT).swapaxes(0, 1)

    def variance(self, loadings: Floats, targets: Integers) -> Floats:
        """The error variance of `loadings` [indices, rows] times the indices: [rows, targets].

        It is widened so that the normal 95% interval is Student's.
        """
        from scipy.special import stdtrit

        _, roots = self._predictors(targets)
        innovations = self.innovations(self.values)
        covariance = innovations @ innovations.T / self.freedom
        covariance *= (stdtrit(self.freedom, (1 + CONFIDENCE) / 2) / Z_95) ** 2
        if len(roots) == 1:
            by_row = ((covariance @ loadings) * loadings).sum(axis=0)
            return np.outer(by_row, (roots[0] ** 2).sum(axis=1))
        overlap = np.einsum("its,jts->ijt", roots, roots)
        return np.einsum("ix,jx,ij,ijt->xt", loadings, loadings, covariance, overlap)

    def _predictors(self, targets: Integers) -> tuple[Floats, Floats]:
        weights, roots = zip(*(p.predictor(targets) for p in self.processes), strict=True)
        return np.stack(weights), np.stack(roots)
