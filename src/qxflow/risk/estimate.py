"""A segment's fitted table, and the tables that a bootstrap of its deaths gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qxflow.closure.closer import Closer
from qxflow.core.arrays import Booleans, Floats
from qxflow.core.cells import Cells
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.table import Table
from qxflow.graduation.fit import GraduationFit, Refitter
from qxflow.graduation.select_factors import FittedSelection
from qxflow.projection.fit import ProjectionFit, Seed
from qxflow.risk.brass import brass_pairs, positioned
from qxflow.risk.settings import Method


@dataclass(frozen=True, eq=False)
class Estimate:
    """`table` is the fit's rates, `adjusted` and then closed.

    Draws are of the table's shape, with one more axis in front. One that fails is all NaN.
    """

    fit: GraduationFit | ProjectionFit
    closer: Closer
    table: Table
    adjusted: Callable[[Floats], Floats] | None = None
    selection: FittedSelection | None = None

    @property
    def sampled(self) -> bool:
        fit = self.fit
        return (fit.cells if isinstance(fit, GraduationFit) else fit.model.observed).sampled

    @property
    def level_variance(self) -> float:
        """That of late claims. The error of the `selection` is drawn apart."""
        fit = self.fit
        cells = fit.cells if isinstance(fit, GraduationFit) else fit.model.observed
        return max(
            cells.level_variance - (self.selection.level_variance if self.selection else 0), 0
        )

    @property
    def has_trend(self) -> bool:
        return isinstance(self.fit, ProjectionFit) and self.fit.has_indices

    def redrawn(
        self, method: Method, generator: np.random.Generator, lateness: Floats, size: float = 1
    ) -> Floats:
        """A table for each standard normal draw of `lateness`, the error of the share known.

        The deaths are those of an experience `size` times as large.
        """
        spread = np.sqrt(self.level_variance / size)
        level = np.exp(spread * lateness - spread**2 / 2)[:, None]
        if method == "brass":
            return self._by_brass(generator, level, size)
        if isinstance(self.fit, ProjectionFit):
            return self._closed(_refitted_surfaces(self.fit, self._until, generator, level, size))
        qx = _resized(self.fit, size).simulate(generator, len(level))
        qx = hazard_to_qx(qx_to_hazard(qx) * level)
        return self._closed(self.adjusted(qx) if self.adjusted else qx)

    def futures(self, paths: int, seed: Seed) -> Floats:
        """The table along random paths of the projection's indices."""
        assert isinstance(self.fit, ProjectionFit)
        return self._closed(self.fit.simulate(paths, until=self._until, seed=seed))

    @property
    def _until(self) -> int:
        assert self.table.years is not None
        return int(self.table.years[-1])

    def _by_brass(self, generator: np.random.Generator, level: Floats, size: float) -> Floats:
        fit = self.fit
        if isinstance(fit, GraduationFit):
            expected, exposure = fit.expected, fit.cells.exposure
        else:
            expected, exposure = fit.model.expected, fit.model.observed.exposure
        expected, exposure = size * expected[expected > 0], size * exposure[expected > 0]
        deaths = generator.poisson(level * expected).astype(np.float64)
        pairs = brass_pairs(deaths, expected, exposure)
        qx = positioned(self.table.qx, pairs)
        qx[np.isnan(pairs).any(axis=1)] = np.nan
        return qx

    def _closed(self, fitted: Floats) -> Floats:
        usable = np.isfinite(fitted).reshape(len(fitted), -1).any(axis=1)
        if usable.all():
            qx = self._closed_or_nan(fitted)
        else:
            qx = np.full((len(fitted), *self.table.qx.shape), np.nan)
            if usable.any():
                qx[usable] = self._closed_or_nan(fitted[usable])
        qx[~self._possible(qx)] = np.nan
        return qx

    def _closed_or_nan(self, fitted: Floats) -> Floats:
        """A closure refuses a whole batch for one table, so the batch is halved to find it."""
        try:
            with np.errstate(all="ignore"):
                return self.closer.rates(fitted)
        except InputError:
            if len(fitted) == 1:
                return np.full((1, *self.table.qx.shape), np.nan)
            return np.concatenate([self._closed_or_nan(half) for half in np.array_split(fitted, 2)])

    def _possible(self, qx: Floats) -> Booleans:
        sound = ((qx >= 0) & (qx <= 1)) | np.isnan(self.table.qx)
        return np.asarray(sound.all(axis=tuple(range(1, qx.ndim))))


def _refitted_surfaces(
    fit: ProjectionFit, until: int, generator: np.random.Generator, level: Floats, size: float
) -> Floats:
    model = fit.model
    deaths = generator.poisson(size * level[..., None] * model.expected) / size
    # A smoother does not give back the surface that it is shown: that bias is taken off.
    bias = np.nan_to_num(model.refit(model.expected[None]) - model.theta)
    return fit.surfaces(model.refit(deaths) - bias, until)


@dataclass(frozen=True)
class _PerUnitOfSize:
    refitter: Refitter
    size: float

    def __call__(self, cells: Cells, deaths: Floats) -> Floats:
        return self.refitter(cells, deaths / self.size)


def _resized(fit: GraduationFit, size: float) -> GraduationFit:
    """The fit with `size` times the deaths, and without late claims, which segments share."""
    assert fit.refitter is not None
    return replace(
        fit,
        cells=replace(fit.cells, level_variance=0.0),
        expected=size * fit.expected,
        refitter=_PerUnitOfSize(fit.refitter, size),
        smoothing_error=None if fit.smoothing_error is None else fit.smoothing_error / size,
    )
