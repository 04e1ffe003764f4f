"""Exposure and exits over named axes: where every kind of input meets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from qxflow.core.arguments import names
from qxflow.core.arrays import Floats, Integers
from qxflow.core.axes import AXES, DEFAULTS, OF_AGE, OF_POLICY, combined
from qxflow.core.cells import Cells, Surface
from qxflow.core.conventions import AgeBasis
from qxflow.core.count_frames import checked_counts
from qxflow.core.errors import InputError, suggestion
from qxflow.core.findings import warn
from qxflow.core.proportion import deaths_out_of_proportion
from qxflow.core.segments import Segment, split


class _Rows(NamedTuple):
    ages: Integers
    widths: Integers
    deaths: Floats
    exposure: Floats
    initial_exposure: Floats


@dataclass(frozen=True, eq=False)
class Experience:
    """One row for each cell of its `axes`; build it with `from_frame`.

    Code asks it to sum over the axes that it does not need, and so works on any that are added.
    `frame` has the segment columns, `age`, `deaths` (reported) and `exposure` (central), and may
    have `year`, `width` (of a band of ages), `in_open_group`, `initial_exposure`, `share_known`,
    `late_deaths`, and `deaths_amount`, `exposure_amount` and `exposure_amount_squared`.

    `dispersion` is the variance of its deaths over their mean: more than 1 where one life counts
    as several. It leaves the frame alone, and divides the counts that models are given.
    `age_basis` says where a year of `age` starts, and `issue_age_basis` one of `issue_age`.
    `select_variance` is what fitted select factors add to each segment's `level_variance`.
    """

    frame: pl.DataFrame
    segments: tuple[str, ...] = ()
    level_variance: float = 0.0
    sampled: bool = True
    dispersion: float = 1.0
    age_basis: AgeBasis = "nearest"
    issue_age_basis: AgeBasis = "last"
    select_variance: Mapping[Segment, float] = field(default_factory=dict)

    @classmethod
    def from_frame(cls, frame: Any, *, segments: Sequence[str] = ()) -> "Experience":
        """From a Polars or pandas frame of `age`, `deaths`, `exposure` and perhaps `year`.

        Rows of the same cell are added up, and so are the values of any column that
        `segments` does not name. Ages that go by steps are read as bands, with a warning.
        """
        columns = names(segments)
        cells, findings = checked_counts(frame, columns)
        warn([*findings, *deaths_out_of_proportion(cells, columns)])
        return cls(cells, columns)

    @property
    def axes(self) -> tuple[str, ...]:
        """The columns that name a cell: the segments, `age`, and any others such as `year`."""
        own = (axis for axis in AXES if axis in self.frame.columns)
        return tuple(dict.fromkeys((*self.segments, *own)))

    @property
    def has_years(self) -> bool:
        return "year" in self.frame.columns

    @property
    def has_durations(self) -> bool:
        return all(axis in self.frame.columns and axis not in self.segments for axis in OF_POLICY)

    @property
    def has_amounts(self) -> bool:
        return "exposure_amount" in self.frame.columns

    @property
    def date(self) -> float | None:
        """The exposure-weighted moment that the pooled years describe, as a decimal year."""
        if not self.has_years or not self.total("exposure"):
            return None
        middle = pl.col("year") + 0.5
        weight = pl.col("exposure")
        return float(self.frame.select((middle * weight).sum() / weight.sum()).item())

    def to_frame(self) -> pl.DataFrame:
        return self.frame.clone()

    def by_segment(self) -> dict[Segment, "Experience"]:
        return {
            segment: replace(
                self,
                frame=frame,
                segments=(),
                level_variance=self.level_variance + self.select_variance.get(segment, 0.0),
                select_variance={},
            )
            for segment, frame in split(self.frame, self.segments).items()
        }

    def column(self, name: str) -> pl.Series:
        """An axis or a measure of each cell, or its default where the experience has none."""
        if name in self.frame.columns:
            return self.frame[name]
        return self.frame.with_columns(DEFAULTS[name].alias(name))[name]

    def total(self, measure: str = "deaths") -> float:
        return float(self.column(measure).sum())

    def totals(self, *columns: str) -> pl.DataFrame:
        """The measures added up for each value of these columns, in the order of those values.

        Unlike `by`, it gives an age one row, even where a band or an open group starts in some
        years only.
        """
        measures = map(combined, self.frame.drop(*self.axes, *OF_AGE, strict=False).columns)
        if not columns:
            return self.frame.select(measures)
        return self.frame.group_by(columns).agg(measures).sort(columns)

    def by(self, *axes: str) -> "Experience":
        """Summed over every other axis, the segments included."""
        self._require(axes)
        of_age = [name for name in OF_AGE if "age" in axes and name in self.frame.columns]
        segments = tuple(name for name in self.segments if name in axes)
        return replace(self, frame=self.totals(*axes, *of_age), segments=segments)

    def sum_over(self, *axes: str) -> "Experience":
        self._require(axes)
        return self.by(*(axis for axis in self.axes if axis not in axes))

    def select(
        self, *, ages: Sequence[int] | None = None, years: Sequence[int] | None = None
    ) -> "Experience":
        """The cells within `ages` and `years`, each given as (first, last)."""
        if years is not None and not self.has_years:
            raise InputError("The experience has no years.", "Leave `years` out.")
        return self.within(age=ages, year=years)

    def within(self, **bounds: Sequence[float] | None) -> "Experience":
        """The cells from the first to the last value given for each axis."""
        kept = np.ones(len(self.frame), dtype=np.bool_)
        for axis, given in bounds.items():
            if given is not None:
                self._require([axis])
                first, last = first_and_last(f"{axis}s", given)
                values = self.frame[axis].to_numpy()
                kept &= (values >= first) & (values <= last)
        return self if kept.all() else replace(self, frame=self.frame[np.flatnonzero(kept)])

    def require_amounts(self) -> None:
        if not self.has_amounts:
            raise InputError("The experience has no amounts.", "Map a column to `amount`.")
        for name in ("deaths_amount", "exposure_amount_squared"):
            if name not in self.frame.columns:
                raise InputError(
                    f"The experience has no column '{name}'.",
                    "Weighting needs the amounts of the deaths, and for their variance each "
                    "life's exposure times its amount squared. `count_exposure` gives both.",
                )

    def by_amount(self) -> "Experience":
        """The same cells weighted by amount, in counts that have the variance of those amounts.

        Dividing an age's amounts by sum(amount^2) / sum(amount) keeps its rate, and makes the
        variance of its deaths equal to their mean, as the Poisson likelihood assumes.
        """
        self.require_amounts()
        amount = pl.col("exposure_amount")
        unit = (pl.col("exposure_amount_squared").sum() / amount.sum()).over(*self.segments, "age")
        frame = self.frame.filter(amount > 0).select(
            *self.axes,
            *(name for name in (*OF_AGE, "share_known") if name in self.frame.columns),
            deaths=pl.col("deaths_amount") / unit,
            exposure=amount / unit,
        )
        return replace(self, frame=frame)

    def pooled(self) -> Cells:
        """The cells by age that a graduation fits."""
        ages, widths, *counts = self._known()
        cells, place = np.unique(np.stack([ages, widths]), axis=1, return_inverse=True)
        deaths, exposure, initial = (np.bincount(place.ravel(), c).astype(float) for c in counts)
        kept = exposure > 0
        return Cells(
            ages=cells[0, kept],
            widths=cells[1, kept],
            deaths=deaths[kept],
            exposure=exposure[kept],
            initial_exposure=initial[kept],
            level_variance=self.level_variance,
            sampled=self.sampled,
            date=self.date,
            dispersion=self.dispersion,
            age_basis=self.age_basis,
        )

    def surface(self) -> Surface:
        """The cells by age and year that a projection fits."""
        if not self.has_years:
            raise InputError("The experience has no years.", "A projection needs a `year` column.")
        known = self._known()
        kept = known.exposure > 0
        if not kept.any():
            raise InputError("There is no exposure at these ages and years.", "Widen them.")
        if (known.widths[kept] > 1).any():
            raise InputError(
                "A projection needs single ages, and the data are in bands.",
                'Give single ages. Life tables get them by `expansion = "monotone"`.',
            )
        age, year = known.ages[kept], self.frame["year"].to_numpy().astype(np.int64)[kept]
        ages, years = np.arange(age.min(), age.max() + 1), np.arange(year.min(), year.max() + 1)
        place, shape = (age - ages[0]) * len(years) + year - years[0], (len(ages), len(years))
        deaths, exposure = (
            np.bincount(place, counts[kept], math.prod(shape)).astype(float).reshape(shape)
            for counts in (known.deaths, known.exposure)
        )
        return Surface(
            ages,
            years,
            deaths,
            exposure,
            self.level_variance,
            self.sampled,
            self.dispersion,
            self.age_basis,
        )

    def _require(self, axes: Sequence[str]) -> None:
        for axis in axes:
            if axis not in self.axes:
                raise InputError(
                    f"The experience has no axis '{axis}'.", suggestion(axis, self.axes)
                )

    def _known(self) -> _Rows:
        """The cells over the dispersion, their exposure multiplied by the completion factor."""
        if self.segments and self.frame.select(self.segments).n_unique() > 1:
            raise InputError(
                f"The experience has several segments of {', '.join(self.segments)}.",
                "Fit each of `experience.by_segment()`.",
            )

        def column(name: str, default: Floats | float = 1.0) -> Floats:
            values = self.frame[name].to_numpy() if name in self.frame.columns else default
            return np.full(len(self.frame), values, dtype=np.float64)

        ages, widths = (column(name).astype(np.int64) for name in ("age", "width"))
        deaths, exposure = column("deaths"), column("exposure")
        # The time after a death is only added for reported ones, so the factor leaves it alone.
        after_death = column("initial_exposure", exposure + deaths / 2) - exposure
        exposure *= column("share_known")
        counts = deaths, exposure, exposure + after_death
        return _Rows(ages, widths, *(count / self.dispersion for count in counts))


def first_and_last(name: str, given: Any) -> tuple[float, float]:
    """Of a pair, a single value, or consecutive ones."""
    values = np.atleast_1d(given)
    numbers = values.ndim == 1 and len(values) and values.dtype.kind in "iuf"
    if not numbers or (len(values) > 2 and (np.diff(values) != 1).any()):
        raise InputError(f"`{name}` is not a range.", "Give (first, last).")
    return values[0], values[-1]
