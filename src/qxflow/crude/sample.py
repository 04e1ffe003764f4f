"""What an estimator is given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience

_COUNTED = "^(deaths|exposure|(initial|planned)_exposure|(actuarial|census)_lives)$"


@dataclass(frozen=True)
class Sample:
    """One row for each cell to estimate, named by `keys`.

    `cells` has `share_known` and the `variance` of its logarithm, and its `census_lives` are
    already cut to that share. `product_limits` goes back to the lives, where there are any.
    """

    cells: pl.DataFrame
    keys: list[str]
    product_limits: Callable[[], list[pl.DataFrame]] | None = None

    def __getitem__(self, column: str) -> Floats:
        return self.cells[column].to_numpy().astype(np.float64)

    def at_risk(self, column: str) -> Floats:
        """Lives exposed to the end of their cell; without that count, the initial exposure."""
        return self[column if column in self.cells else "initial_exposure"] * self["share_known"]

    @staticmethod
    def lacks(estimator: str, what: str) -> InputError:
        return InputError(f"The {estimator} estimator needs {what}.", "Use constant_hazard.")


def sample_of(
    experience: Experience,
    by_year: bool,
    product_limits: Callable[[], list[pl.DataFrame]] | None = None,
) -> Sample:
    """The cells that have exposure, by age and year or with the years pooled."""
    if by_year and not experience.has_years:
        raise InputError("The experience has no years.", "Leave `by_year` out.")
    frame, exposure = experience.frame, pl.col("exposure")
    defaults = {
        "share_known": pl.lit(1.0),
        "share_variance": pl.lit(experience.level_variance),
        "initial_exposure": exposure + pl.col("deaths") / 2,
    }
    frame = frame.with_columns(**{name: v for name, v in defaults.items() if name not in frame})
    if "planned_next_year" in frame and not by_year:
        # With the years pooled, a death's cell runs on past 31 December.
        runs_on = pl.col("planned_next_year") * (pl.col("year") < pl.col("year").max())
        frame = frame.with_columns(pl.col("planned_exposure") + runs_on)
    keys = [*experience.segments, "age", *["year"] * by_year]
    variance = pl.col("share_variance").max() if by_year else pl.lit(experience.level_variance)
    cells = (
        frame.with_columns(pl.col("^census_lives$") * pl.col("share_known"))
        .group_by(*keys, pl.col("^width$"))
        .agg(
            pl.col(_COUNTED).cum_sum().last(),
            known=(exposure * pl.col("share_known")).cum_sum().last(),
            variance=variance,
        )
        .filter(exposure > 0)
        .with_columns(share_known=pl.col("known") / exposure)
        .sort(*keys, pl.col("^width$"))
    )
    return Sample(cells, keys, product_limits)
