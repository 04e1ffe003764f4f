"""Deaths and exposure by segment, age and year: where every kind of input meets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from qxflow.cells import Cells, Surface
from qxflow.counts import checked_counts
from qxflow.errors import InputError
from qxflow.segments import Segment, split


@dataclass(frozen=True, eq=False)
class Experience:
    """One row for each segment, age and year; build it with `from_frame`.

    `frame` has the segment columns, `age`, `deaths` (reported) and `exposure` (central), and may
    have `year`, `width` (of a band of ages), `initial_exposure`, `share_known`, `late_deaths`,
    and `deaths_amount`, `exposure_amount` and `exposure_amount_squared`.
    """

    frame: pl.DataFrame
    segments: tuple[str, ...] = ()
    level_variance: float = 0.0
    sampled: bool = True

    @classmethod
    def from_frame(cls, frame: Any, *, segments: Sequence[str] = ()) -> "Experience":
        """From a Polars or pandas frame of `age`, `deaths`, `exposure` and perhaps `year`.

        Rows of the same cell are added up, and so are the values of any column that
        `segments` does not name.
        """
        columns = (segments,) if isinstance(segments, str) else tuple(segments)
        return cls(checked_counts(frame, columns), columns)

    @property
    def has_years(self) -> bool:
        return "year" in self.frame.columns

    @property
    def has_amounts(self) -> bool:
        return "exposure_amount" in self.frame.columns

    @property
    def date(self) -> float | None:
        """The exposure-weighted moment that the pooled years describe, as a decimal year."""
        if not self.has_years or not self.frame["exposure"].sum():
            return None
        middle = pl.col("year") + 0.5
        weight = pl.col("exposure")
        return float(self.frame.select((middle * weight).sum() / weight.sum()).item())

    def to_frame(self) -> pl.DataFrame:
        return self.frame.clone()

    def by_segment(self) -> dict[Segment, "Experience"]:
        return {
            segment: replace(self, frame=frame, segments=())
            for segment, frame in split(self.frame, self.segments).items()
        }

    def select(
        self, *, ages: Sequence[int] | None = None, years: Sequence[int] | None = None
    ) -> "Experience":
        """The cells within `ages` and `years`, each given as (first, last)."""
        frame = self.frame
        for column, bounds in (("age", ages), ("year", years)):
            if bounds is None:
                continue
            if column not in frame.columns:
                raise InputError("The experience has no years.", "Leave `years` out.")
            if not isinstance(bounds, range) and len(bounds) != 2:
                raise InputError(f"`{column}s` has {len(bounds)} values.", "Give (first, last).")
            frame = frame.filter(pl.col(column).is_between(bounds[0], bounds[-1]))
        return replace(self, frame=frame)

    def by_amount(self) -> "Experience":
        """The same cells weighted by amount, in counts that have the variance of those amounts.

        Dividing an age's amounts by sum(amount^2) / sum(amount) keeps its rate, and makes the
        variance of its deaths equal to their mean, as the Poisson likelihood assumes.
        """
        if not self.has_amounts:
            raise InputError("The experience has no amounts.", "Map a column to `amount`.")
        amount = pl.col("exposure_amount")
        unit = (pl.col("exposure_amount_squared").sum() / amount.sum()).over(*self.segments, "age")
        frame = self.frame.filter(amount > 0).select(
            *self.segments,
            pl.col("^(age|year|width|share_known)$"),
            deaths=pl.col("deaths_amount") / unit,
            exposure=amount / unit,
        )
        return replace(self, frame=frame)

    def pooled(self) -> Cells:
        """The cells by age that a graduation fits."""
        frame = (
            self._known()
            .group_by("age", "width")
            .agg(pl.col("deaths", "exposure", "initial_exposure").sum())
            .filter(pl.col("exposure") > 0)
            .sort("age")
        )
        return Cells(
            ages=frame["age"].to_numpy(),
            widths=frame["width"].to_numpy(),
            deaths=frame["deaths"].to_numpy(),
            exposure=frame["exposure"].to_numpy(),
            initial_exposure=frame["initial_exposure"].to_numpy(),
            level_variance=self.level_variance,
            sampled=self.sampled,
            date=self.date,
        )

    def surface(self) -> Surface:
        """The cells by age and year that a projection fits."""
        if not self.has_years:
            raise InputError("The experience has no years.", "A projection needs a `year` column.")
        frame = self._known().filter(pl.col("exposure") > 0)
        if frame.is_empty():
            raise InputError("There is no exposure at these ages and years.", "Widen them.")
        if (frame["width"] > 1).any():
            raise InputError("The experience is in bands of ages.", "Expand it to single ages.")
        age, year = frame["age"].to_numpy(), frame["year"].to_numpy()
        ages, years = np.arange(age.min(), age.max() + 1), np.arange(year.min(), year.max() + 1)
        deaths, exposure = np.zeros((2, len(ages), len(years)))
        deaths[age - ages[0], year - years[0]] = frame["deaths"].to_numpy()
        exposure[age - ages[0], year - years[0]] = frame["exposure"].to_numpy()
        return Surface(ages, years, deaths, exposure, self.level_variance, self.sampled)

    def _known(self) -> pl.DataFrame:
        """The cells with their exposure cut to the share of deaths known."""
        if self.segments and self.frame.select(self.segments).n_unique() > 1:
            raise InputError(
                f"The experience has several segments of {', '.join(self.segments)}.",
                "Fit each of `experience.by_segment()`.",
            )

        def column_or(name: str, default: pl.Expr) -> pl.Expr:
            return pl.col(name) if name in self.frame.columns else default

        deaths = pl.col("deaths").cast(pl.Float64)
        share = column_or("share_known", pl.lit(1.0))
        width = column_or("width", pl.lit(1)).cast(pl.Int64)
        # The time after a death is only added for reported ones, so the share leaves it alone.
        after_death = column_or("initial_exposure", pl.col("exposure") + deaths * width / 2)
        after_death -= pl.col("exposure")
        return self.frame.select(
            pl.col("^(age|year)$").cast(pl.Int64),
            width=width,
            deaths=deaths,
            exposure=pl.col("exposure") * share,
            initial_exposure=pl.col("exposure") * share + after_death,
        )
