"""Whittaker-Henderson in two dimensions, on England and Wales."""

from collections.abc import Iterator

from harness import Options, Row, require, seconds, timed
from portfolios import england_and_wales

import qxflow

# R's WH 2.0.0, on ages 55 to 89 and the years 1992 to 2011.
WH_DEGREES_OF_FREEDOM = 485.79


def measure(options: Options) -> Iterator[Row]:
    experience = england_and_wales()

    def smooth(**cells: tuple[int, int]) -> qxflow.Fit:
        fit = qxflow.fit(experience, "whittaker_henderson_2d", **cells)
        fit.table()
        return fit

    gap = abs(smooth(ages=(55, 89), years=(1992, 2011)).edf - WH_DEGREES_OF_FREEDOM)
    require(gap < 0.1, f"The degrees of freedom are {gap:.2f} from those of R's WH.")
    fitting = timed(lambda: smooth(ages=(40, 100)), runs=1 if options.quick else 5)
    cells = {
        "Work": "Whittaker-Henderson by REML, 61 ages by 51 years, with intervals",
        "Time": seconds(fitting.seconds),
        "Effective parameters": f"{fitting.result.edf:.0f}",
    }
    yield Row("smoothing", cells)
