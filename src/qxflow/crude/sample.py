"""An experience summed into the cells for which a crude estimator gives rates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience


@dataclass(frozen=True)
class Sample:
    """One row for each cell to estimate, named by `keys`.

    `cells` has the completion factor `share_known`, and the `share_variance` of its logarithm. Its
    `census_lives` are already multiplied by that factor. `product_limits` goes back to the lives,
    where there are any.
    """

    cells: pl.DataFrame
    keys: list[str]
    product_limits: Callable[[], list[pl.DataFrame]] | None = None
    dispersion: float = 1.0

    def __getitem__(self, column: str) -> Floats:
        return self.cells[column].to_numpy().astype(np.float64)

    def count(self, column: str) -> Floats:
        """Deaths, years or lives, scaled to the independent lives that would tell as much."""
        return self[column] / self.dispersion

    def at_risk(self, column: str) -> Floats:
        """Lives exposed to the end of their cell; without that count, the initial exposure."""
        lives = self.count(column if column in self.cells else "initial_exposure")
        return lives * self["share_known"]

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
    frame = experience.frame.with_columns(
        *map(experience.column, ("width", "share_known", "initial_exposure")),
        pl.col("^census_lives$") * experience.column("share_known"),
    )
    if "planned_next_year" in frame and not by_year:
        # With the years pooled, a death's cell runs on past 31 December.
        runs_on = pl.col("planned_next_year") * (pl.col("year") < pl.col("year").max())
        frame = frame.with_columns(pl.col("planned_exposure") + runs_on)
    keys = [*experience.segments, "age", *["year"] * by_year]
    cells = replace(experience, frame=frame).totals(*keys, "width").filter(pl.col("exposure") > 0)
    if not by_year or "share_variance" not in cells:
        cells = cells.with_columns(share_variance=pl.lit(experience.level_variance))
    return Sample(cells, keys, product_limits, experience.dispersion)
