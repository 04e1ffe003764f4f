"""What a study by duration adds to its experience, from contracts or from counts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from qxflow.core.axes import OF_POLICY
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Plural
from qxflow.exposure.duration_cells import added
from qxflow.exposure.early_years import EARLY_YEARS, early_years
from qxflow.exposure.policy_years import Exits, PolicyYears
from qxflow.exposure.result import Exposed


def with_policy_years(exposed: Exposed, counted: PolicyYears, select_years: int = 0) -> Exposed:
    whole = exposed.experience
    in_both = counted.deaths.within(duration=(select_years + 1, math.inf)).total("deaths")
    twice = 0 if select_years else round(in_both - whole.total("deaths"))
    # A life that counts twice dies twice, which adds two to the variance for each such death.
    dispersion = whole.dispersion * (1 + 2 * twice / in_both if twice > 0 else 1)
    deaths = replace(counted.deaths, dispersion=dispersion)
    later = deaths.within(duration=(EARLY_YEARS + 1, math.inf))
    return replace(
        exposed,
        policy_years=replace(counted, deaths=deaths),
        early_years=early_years(deaths, later),
        findings=(*exposed.findings, *_counted_twice(twice)),
    )


def split_counts(counts: Experience, decrements: Sequence[str]) -> tuple[Experience, PolicyYears]:
    """Counts by issue age and duration, as cells by age and as policy years."""
    own = pl.col("^(initial_)?exits_.+$").exclude(counts.segments)
    deaths = replace(counts, frame=counts.frame.drop(counts.frame.select(own).columns))
    cell = [*counts.segments, "decrement", *OF_POLICY]
    frames = [
        counts.frame.with_columns(decrement=pl.lit(name)).select(
            *cell, "exposure", initial_exposure=f"initial_exits_{name}", exits=f"exits_{name}"
        )
        for name in decrements
    ]
    exits = Exits(cells=added(frames, cell) if frames else pl.DataFrame())
    return deaths.sum_over(*OF_POLICY), PolicyYears(deaths=deaths, exits=exits)


def _counted_twice(deaths: int) -> tuple[Finding, ...]:
    message = Plural(
        "By policy year there is {deaths:,} death more than in the study, since a life counts "
        "under each date of issue of its contracts.",
        "By policy year there are {deaths:,} deaths more than in the study, since a life counts "
        "under each date of issue of its contracts.",
        deaths,
        deaths=deaths,
    )
    return (Finding("several_durations", message),) if deaths > 0 else ()
