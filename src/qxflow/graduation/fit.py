"""A fitted graduation: its table, its intervals, and its refits to simulated deaths."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats, Integers
from qxflow.core.cells import Cells
from qxflow.core.conventions import Z_95, hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.fit import Fit
from qxflow.core.messages import Message, Plural
from qxflow.core.table import Table
from qxflow.graduation.bands import Bands
from qxflow.graduation.statistics import deviance

# Draws are refitted so many at a time, which keeps the arrays in the processor's cache.
_BATCH = 250


class Refitter(Protocol):
    def __call__(self, cells: Cells, deaths: Floats) -> Floats:
        """Yearly hazards, draws by ages, from deaths, draws by cells."""


class Extender(Protocol):
    def __call__(self, ages: Integers) -> tuple[Floats, Floats]:
        """The yearly hazard at any ages, and the covariance of its logarithm."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GraduationFit(Fit):
    """`hazard` and `covariance`, that of its logarithm, are by age of the table.

    `expected` deaths are by cell. `forces_total` says that the method itself makes them add up
    to the actual ones, or nearly, so that their agreement proves nothing. `smoothing_error` is
    the part of `covariance` that refits cannot show: the truth may be rougher than the fit.
    """

    cells: Cells = field(repr=False)
    hazard: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    expected: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    covariance: Floats | None = field(default=None, repr=False)
    smoothing_error: Floats | None = field(default=None, repr=False)
    forces_total: bool = field(default=True, repr=False)
    refitter: Refitter | None = field(default=None, repr=False)
    extender: Extender | None = field(default=None, repr=False)

    @property
    def bic(self) -> float:
        """Notional counts have no scale of their own, so there it is estimated."""
        count = max(len(self.cells.ages), 1)
        misfit = self.deviance
        if not self.cells.sampled and self.converged:
            misfit = count * math.log(max(self.deviance / self.cells.deaths.sum(), 1e-12))
        return misfit + self.edf * math.log(count)

    def rates(self, ages: ArrayLike) -> Floats:
        """qx at any whole ages; NaN where the model says nothing."""
        if self.extender is None:
            return self.table().rates(ages)
        wanted = np.asarray(ages, dtype=np.int64)
        return hazard_to_qx(self.extender(wanted.ravel())[0]).reshape(wanted.shape)

    def extended(self, ages: ArrayLike) -> Table:
        """The formula's table at other consecutive ages, with its intervals."""
        fitted_ages = self.table().fitted_ages
        if self.extender is None:
            raise InputError(
                f"{self.method} has no formula to carry to other ages.", "Close its table instead."
            )
        wanted = np.asarray(ages, dtype=np.int64)
        hazard, covariance = self.extender(wanted)
        covariance_or_none = _with_level(covariance, self.cells)
        return _table(self.method, self.cells, wanted, hazard, covariance_or_none, fitted_ages)

    def redraw(self, generator: np.random.Generator, draws: int) -> Floats:
        """Deaths that the cells might have shown, draws by cells, late claims' doubt included."""
        self.table()
        if not self.cells.sampled:
            raise InputError(
                "A published table has no deaths to redraw.", "Give deaths and exposure."
            )
        variance = self.cells.level_variance
        level = generator.lognormal(-variance / 2, math.sqrt(variance), (draws, 1))
        return generator.poisson(level * self.expected).astype(np.float64)

    def refit(self, deaths: ArrayLike) -> Floats:
        """qx, draws by ages, of this model fitted again to each row of deaths, draws by cells.

        What was chosen from the data (lambda, orders, knots) is held.
        """
        self.table()
        assert self.refitter is not None
        draws = np.atleast_2d(np.asarray(deaths, dtype=np.float64))
        if draws.shape[1:] != self.expected.shape or not (draws >= 0).all():
            raise InputError(
                "These are not deaths by draw and cell.",
                f"Give rows of {len(self.expected)} counts, none negative.",
            )
        batches = np.array_split(draws, math.ceil(len(draws) / _BATCH))
        return hazard_to_qx(np.concatenate([self.refitter(self.cells, rows) for rows in batches]))

    def simulate(self, generator: np.random.Generator, draws: int) -> Floats:
        """qx, draws by ages: refits to redrawn deaths, with the error of smoothing if any."""
        qx = self.refit(self.redraw(generator, draws))
        if self.smoothing_error is None:
            return qx
        variances, directions = np.linalg.eigh(self.smoothing_error)
        # The symmetric root does not depend on the signs that LAPACK gives its eigenvectors.
        root = (directions * np.sqrt(np.maximum(variances, 0))) @ directions.T
        error = generator.standard_normal(qx.shape) @ root - (root**2).sum(axis=0) / 2
        # Deaths drawn from a smoothed table get smoothed a second time, which is undone here.
        centring = self.hazard / qx_to_hazard(self.refit(self.expected))
        return hazard_to_qx(qx_to_hazard(qx) * centring * np.exp(error))


@dataclass(frozen=True)
class LinearRefitter:
    """For smoothers of the crude rates: the fit moves by `influence`, ages by cells.

    Smoothing a draw afresh would apply the smoother's bias a second time.
    """

    hazard: Floats
    influence: Floats

    def __call__(self, cells: Cells, deaths: Floats) -> Floats:
        gaps = deaths / cells.exposure - Bands(cells).total(self.hazard)
        return np.maximum(self.hazard + gaps @ self.influence.T, 0.0)

    def covariance(self, cells: Cells) -> Floats:
        relative = self.influence / self.hazard[:, None]
        return (relative * Bands(cells).total(self.hazard) / cells.exposure) @ relative.T


def graduated(
    method: str, cells: Cells, hazard: Floats, covariance: Floats, **fields: Any
) -> GraduationFit:
    """The fit that has these yearly hazards, unless one of them is impossible."""
    bands = Bands(cells)
    if (reason := impossible_rate(bands.ages, hazard)) is not None:
        return declined(method, cells, reason)
    expected = bands.total(hazard) * cells.exposure / cells.widths
    whole = _with_level(covariance, cells)
    fitted_ages = (int(bands.ages[0]), int(bands.ages[-1]))
    return GraduationFit(
        method=method,
        converged=True,
        deviance=deviance(cells.deaths, expected),
        fitted=_table(method, cells, bands.ages, hazard, whole, fitted_ages),
        cells=cells,
        hazard=hazard,
        expected=expected,
        covariance=whole,
        **fields,
    )


def declined(method: str, cells: Cells, reason: Message) -> GraduationFit:
    return GraduationFit(method=method, converged=False, cells=cells, reason=reason)


def impossible_rate(ages: Integers, hazard: Floats) -> Message | None:
    impossible = ~(np.isfinite(hazard) & (hazard > 0))
    if not impossible.any():
        return None
    return Message("its rate at age {age} is not between 0 and 1", age=int(ages[impossible][0]))


def too_thin(cells: Cells, parameters: int) -> Message | None:
    """Why these cells cannot determine so many parameters, if they cannot."""
    with_deaths = int((cells.deaths > 0).sum())
    if with_deaths >= parameters:
        return None
    return Plural(
        "it needs deaths at {needed} age or more, and there are deaths at {found}",
        "it needs deaths at {needed} ages or more, and there are deaths at {found}",
        parameters,
        needed=parameters,
        found=with_deaths,
    )


def _with_level(covariance: Floats, cells: Cells) -> Floats | None:
    return covariance + cells.level_variance if cells.sampled else None


def _table(
    name: str,
    cells: Cells,
    ages: Integers,
    hazard: Floats,
    covariance: Floats | None,
    fitted_ages: tuple[int, int] | None,
) -> Table:
    lower = upper = None
    if covariance is not None:
        margin = np.exp(np.minimum(Z_95 * np.sqrt(np.maximum(np.diag(covariance), 0)), 100))
        lower, upper = hazard_to_qx(hazard / margin), hazard_to_qx(hazard * margin)
    qx = hazard_to_qx(hazard)
    return Table(
        ages,
        qx,
        lower=lower,
        upper=upper,
        name=name,
        fitted_ages=fitted_ages,
        date=cells.date,
        age_basis=cells.age_basis,
    )
