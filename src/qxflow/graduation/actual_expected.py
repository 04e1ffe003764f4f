"""Actual over expected deaths against any table, with intervals and credibility."""

from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from qxflow.core.arguments import one_of, whole
from qxflow.core.arrays import Floats
from qxflow.core.conventions import CONFIDENCE
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, warn
from qxflow.core.messages import Message
from qxflow.core.selection import select_cells
from qxflow.core.table import Table
from qxflow.graduation.bands import central_rates
from qxflow.references.catalogue import as_table

Weight = Literal["count", "amount"]

# The deaths that put a ratio within 5% of the truth, 95 times in 100.
FULL_CREDIBILITY = 1537.0
BAND = 5


def ratio_interval(
    actual: ArrayLike, expected: ArrayLike, unit: ArrayLike = 1.0, level_variance: float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """Actual over expected, and the bounds of its exact Poisson interval.

    Amounts count as deaths of size `unit`, their variance over their mean. `level_variance`, the
    doubt about late claims, widens the interval on the log scale.
    """
    count, mean = np.divide(actual, unit), np.divide(expected, unit)
    tail = (1 - CONFIDENCE) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        lower = np.where(count > 0, gammaincinv(count, tail), 0.0)
        upper = gammaincinv(count + 1, 1 - tail)
        if level_variance:
            margin = ndtri(1 - tail) * np.sqrt(level_variance)
            centre = np.where(count > 0, count, upper)
            lower = centre * np.exp(-np.hypot(np.log(centre / lower), margin))
            upper = centre * np.exp(np.hypot(np.log(upper / centre), margin))
        return count / mean, lower / mean, upper / mean


def actual_over_expected(
    experience: Experience,
    table: Table | str,
    by: Literal["age", "year"] | None = None,
    *,
    weight: Weight = "count",
    band: int = BAND,
    full_credibility: float = FULL_CREDIBILITY,
) -> pl.DataFrame:
    """One row in all, or one for each `band` of ages or each year, from `first` to `last`.

    `left_out` holds the deaths of the cells without a rate in the table, and of an open last group.
    """
    if not isinstance(experience, Experience):
        raise InputError("This takes an Experience.", "Use `Experience.from_frame(frame)`.")
    if by not in ("age", "year", None):
        raise InputError(
            f"Deaths cannot be compared by {by!r}.",
            "Give 'age' or 'year', or compare each of `experience.by_segment()`.",
        )
    if not full_credibility > 0:
        raise InputError("`full_credibility` is not a number of deaths.", "Give more than 0.")
    one_of(weight, Weight, "weight")
    warn(select_cells(experience).findings)
    band = whole(band, "band", least=1)
    table = as_table(table)
    if table.select and not experience.has_durations:
        warn([ultimate_only(table)])
    groups = totals(experience, table, by, weight, band)
    return with_ratios(groups, experience, full_credibility=full_credibility)


def ultimate_only(table: Table) -> Finding:
    fact = Message(
        "{reference} is a select table, and the experience is not by policy year: deaths are "
        "compared with its ultimate rates only, which are too high for lives underwritten in the "
        "last {years} years.",
        reference=table.name,
        years=table.select_period,
    )
    return Finding("ultimate_rates_only", fact)


def totals(
    experience: Experience,
    table: Table,
    by: Literal["age", "year"] | None,
    weight: Weight,
    band: int = BAND,
) -> pl.DataFrame:
    """`first`, `last`, `actual`, `expected`, its `variance`, and the deaths `left_out`."""
    if by == "year" and not experience.has_years:
        raise InputError("The experience has no years.", "Compare by age.")
    if weight == "amount":
        experience.require_amounts()
    frame = experience.frame.with_columns(map(experience.column, ("share_known", "width")))
    hazard = pl.col("hazard") * pl.col("share_known")
    names = ("deaths", "exposure", "exposure")
    if weight == "amount":
        names = ("deaths_amount", "exposure_amount", "exposure_amount_squared")
    deaths, exposure, squares = (pl.col(name).cast(pl.Float64) for name in names)
    first = pl.col("year" if by == "year" else "age").cast(pl.Int64)
    last = first if by == "year" else first + pl.col("width").cast(pl.Int64) - 1
    group = {"age": first // band, "year": first, None: first * 0}[by]
    hazards = np.where(experience.column("in_open_group"), np.nan, central_rates(table, experience))
    covered = pl.col("hazard").is_finite()
    return (
        frame.with_columns(hazard=pl.Series(hazards), group=group)
        .filter(exposure > 0)
        .group_by("group")
        .agg(
            first=first.filter(covered).min().fill_null(first.min()),
            last=last.filter(covered).max().fill_null(last.max()),
            actual=deaths.filter(covered).sum(),
            expected=(exposure * hazard).filter(covered).sum(),
            variance=(squares * hazard).filter(covered).sum() * experience.dispersion,
            left_out=deaths.filter(~covered).sum(),
        )
        .sort("group")
        .drop("group")
    )


def with_ratios(
    groups: pl.DataFrame, experience: Experience, *, full_credibility: float = FULL_CREDIBILITY
) -> pl.DataFrame:
    """The `totals` of some groups, with their ratios, intervals and credibilities."""
    actual, expected, variance = (groups[c].to_numpy() for c in ("actual", "expected", "variance"))
    with np.errstate(divide="ignore", invalid="ignore"):
        unit = variance / expected
        ratio, lower, upper = ratio_interval(actual, expected, unit, experience.level_variance)
        sampling = {
            "lower": lower,
            "upper": upper,
            "limited_fluctuation": np.minimum(1.0, np.sqrt(actual / unit / full_credibility)),
            "buhlmann": buhlmann(ratio, expected / unit),
        }
    if not experience.sampled:
        sampling = dict.fromkeys(sampling, np.full(len(ratio), np.nan))
    columns = [
        pl.Series(name, v).fill_nan(None) for name, v in {"ratio": ratio, **sampling}.items()
    ]
    return groups.drop("variance").with_columns(columns)


def buhlmann(ratios: Floats, expected: Floats) -> Floats:
    """Bühlmann-Straub: the weight of each group's own ratio against that of all the groups.

    The variance within a group is the Poisson one, so only that between groups is estimated.
    """
    known = np.isfinite(ratios)
    ratio, size = ratios[known], expected[known]
    if len(size) < 2 or not ratio.any():
        return np.full(len(ratios), np.nan)
    mean = np.average(ratio, weights=size)
    excess = size @ (ratio - mean) ** 2 - (len(size) - 1) * mean
    between = max(excess, 0.0) / (size.sum() - size @ size / size.sum())
    return np.where(known, expected * between / (expected * between + mean), np.nan)
