"""A released table, with what is known of its own error."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import Z_95, qx_to_hazard
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.release.opening import Release

_STRETCH = 10  # ages


@dataclass(frozen=True)
class Basis:
    """`fitted` is the experience behind the table; without it, the table is taken as exact."""

    table: Table
    fitted: Experience | None = None

    def stretches(self, ages: Integers) -> tuple[Integers, Floats]:
        """Each age's stretch of about ten fitted ages, and the variance of that stretch's level.

        A level is known as well as the deaths behind it allow: to a relative variance of one
        over their number. A closed age hangs on the nearest stretch.
        """
        if self.fitted is None:
            return np.zeros_like(ages), np.zeros(len(ages))
        first, last = self.table.ages_on_data
        count = math.ceil((last - first + 1) / _STRETCH)

        def stretch(of: Integers) -> Integers:
            return (np.clip(of, first, last) - first) * count // (last - first + 1)

        at, deaths = (self.fitted.column(name).to_numpy() for name in ("age", "deaths"))
        behind = np.bincount(stretch(at), deaths * ((at >= first) & (at <= last)), count)
        return stretch(ages), self.fitted.dispersion / np.maximum(behind, 1.0)[stretch(ages)]

    @property
    def late_error(self) -> float:
        """The relative error of the IBNR deaths that the release allowed for."""
        return math.sqrt(self.fitted.level_variance) if self.fitted else 0.0

    def forecast_error(self, ages: Integers, years: Integers | None) -> Floats:
        """The standard error of a projection's log hazard that is common to all ages.

        Its intervals also hold each age's own noise, which cancels in a sum. Common to all are
        their growth since the last year fitted, or else that year's level, which is known at
        least as well as its deaths alone allow.
        """
        table, fitted = self.table, self.fitted
        if not table.generational:
            return np.zeros(len(ages))
        within = np.clip(ages, *self.table.ages_on_data)
        error = _standard_error(table, within, years)
        if fitted is None:
            return error
        last = max(fitted.column("year"))
        growth = np.sqrt(np.maximum(error**2 - _standard_error(table, within, last) ** 2, 0))
        deaths = fitted.select(ages=self.table.ages_on_data, years=(last, last)).total("deaths")
        level = (max(deaths, 1.0) / fitted.dispersion) ** -0.5
        return np.minimum(error, np.maximum(growth, level))


def released_bases(release: Release, newer: Experience) -> dict[Segment, Basis]:
    """For the ages of the newer experience: projections if any, unless it has no years."""
    frame = release.frame("experience")
    frame = frame.drop("year") if frame["year"].has_nulls() else frame
    experience = Experience(frame, release.segments).by_segment()
    bases = {}
    for segment, table in (release.bases if newer.has_years else release.tables).items():
        about, fitted = release.about(segment, table), None
        if about["sampled"]:
            cells = experience[segment].select(years=about["fitted_years"]).frame
            fitted = Experience(
                cells,
                level_variance=about["level_variance"],
                dispersion=about.get("dispersion", 1.0),
            )
            fitted = fitted.by_amount() if about["weight"] == "amount" else fitted
        bases[segment] = Basis(table.on_basis(newer.age_basis), fitted)
    return bases


def _standard_error(table: Table, ages: Integers, years: ArrayLike | None) -> Floats:
    """Of the log hazard, read from the table's intervals; zero where it has none."""
    if table.lower is None or table.upper is None:
        return np.zeros(len(ages))
    lower, upper = (
        qx_to_hazard(table.with_rates(bound).rates(ages, years))
        for bound in (table.lower, table.upper)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.log(upper / lower) / (2 * Z_95), posinf=0.0)
