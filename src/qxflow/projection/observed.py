"""The cells that a projection fits: a surface whose years have weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.cells import Surface
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.spans import written_as_spans

# Two years give a drift; a third gives its error.
FEWEST_YEARS = 3


class NotFittedError(Exception):
    """These cells cannot carry this model. It becomes a fit that did not converge."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True, kw_only=True)
class Observed(Surface):
    """Deaths and exposure are already multiplied by their year's weight.

    A year without data has the weight 0. `findings` say what was left out on the way to a fit.
    """

    weights: Floats
    findings: tuple[Finding, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, surface: Surface, year_weights: Mapping[int, float] | None = None) -> Self:
        exposed = surface.exposure.any(axis=0)
        weights = exposed * _weights(surface.years, {} if year_weights is None else year_weights)
        if not weights.any():
            raise InputError("Every year has the weight 0.", "Keep some years in `year_weights`.")
        findings = []
        if not exposed.all():
            message = Message(
                "There is no exposure in {years}: the projection bridges the gap.",
                years=written_as_spans(surface.years[~exposed]),
            )
            findings.append(Finding("projection_missing_years", message))
        empty = int((surface.exposure[:, exposed] == 0).sum())
        if empty:
            message = Plural(
                "{cells:,} cell of age and year has no exposure: the model supplies its rate.",
                "{cells:,} cells of age and year have no exposure: the model supplies their rates.",
                empty,
                cells=empty,
            )
            findings.append(Finding("projection_empty_cells", message))
        return cls(
            surface.ages,
            surface.years,
            surface.deaths * weights,
            surface.exposure * weights,
            surface.level_variance,
            surface.sampled,
            surface.dispersion,
            surface.age_basis,
            weights=weights,
            findings=tuple(findings),
        )

    @property
    def used(self) -> Booleans:
        """Which years count."""
        return self.weights > 0

    @property
    def last_year(self) -> int:
        """The last year that counts, from which a projection sets out."""
        return int(self.years[self.used][-1])

    @property
    def crude(self) -> Floats:
        """Deaths over exposure; NaN in an empty cell."""
        return self.deaths / np.where(self.exposure > 0, self.exposure, np.nan)

    def noting(self, *findings: Finding) -> Self:
        return replace(self, findings=(*self.findings, *findings))

    def on_logarithms(self) -> Self:
        """The same cells, with a warning if least squares on their logarithms must skip some."""
        skipped = int(((self.exposure > 0) & (self.deaths == 0)).sum())
        if not skipped:
            return self
        message = Plural(
            "Least squares skip {cells:,} cell without deaths, which biases the rates.",
            "Least squares skip the {cells:,} cells without deaths, which biases the rates.",
            skipped,
            cells=skipped,
        )
        return self.noting(Finding("projection_cells_skipped", message))

    def only(self, cells: Booleans) -> Self:
        """The same ages and years, the other cells being emptied."""
        exposure = self.exposure * cells
        weights = self.weights * exposure.any(axis=0)
        return replace(self, deaths=self.deaths * cells, exposure=exposure, weights=weights)

    def within(self, ages: slice = slice(None), years: slice = slice(None)) -> Self:
        """A block of rows and columns."""
        exposure = self.exposure[ages, years]
        return replace(
            self,
            ages=self.ages[ages],
            years=self.years[years],
            deaths=self.deaths[ages, years],
            exposure=exposure,
            weights=self.weights[years] * exposure.any(axis=0),
        )

    def require(self, *, ages: int = 1, years: int = FEWEST_YEARS) -> None:
        """Refuse cells whose deaths fall in too few ages or years for a model."""
        found_ages, found_years = (int(self.deaths.any(axis=axis).sum()) for axis in (1, 0))
        if not found_ages:
            raise NotFittedError(Message("There are no deaths at these ages and years."))
        if found_years < years:
            raise NotFittedError(
                Message(
                    "A trend needs deaths in {needed} years or more, and these cells have "
                    "{found}. Position the data on a generational reference with brass or cox.",
                    needed=years,
                    found=found_years,
                )
            )
        if found_ages < ages:
            raise NotFittedError(
                Message(
                    "The model needs deaths at {needed} ages or more, and these cells have "
                    "{found}.",
                    needed=ages,
                    found=found_ages,
                )
            )


def _weights(years: Integers, given: Mapping[int, float]) -> Floats:
    # A pandas series by year is no Mapping, but has items.
    if not hasattr(given, "items"):
        raise InputError("`year_weights` are not by year.", "Write them as {2020: 0, 2021: 0.5}.")
    by_year = {}
    for year, weight in given.items():
        if not str(year).isdecimal() or not 0 <= weight <= 1:
            raise InputError(
                f"The year {year} cannot have the weight {weight}.",
                "Give whole years, each with a weight from 0 to 1.",
            )
        by_year[int(year)] = weight
    return np.array([by_year.get(year, 1.0) for year in years.tolist()], dtype=float)
