"""Each cell's completion factor, and its deaths incurred but not reported (IBNR)."""

import polars as pl

from qxflow.core.experience import Experience
from qxflow.late_claims.reporting_patterns import POOLED, Patterns
from qxflow.late_claims.settings import LateClaims

_BAND = 10
_DAYS, _DEATHS, _SHARE = pl.col("days"), pl.col("deaths"), pl.col("share")
_EXPOSURE, _KNOWN, _LATE = pl.col("exposure"), pl.col("share_known"), pl.col("late_deaths")


def with_shares(
    experience: Experience, days: pl.DataFrame, patterns: Patterns, settings: LateClaims
) -> pl.DataFrame:
    """The cells with `share_known`: each period's completion factor, weighted by its days."""
    segments = list(experience.segments)
    cell = [*segments, "age", "year"]
    band = pl.col("age") // (settings.age_width if "age" in settings.by else _BAND)
    adult = pl.col("age") >= settings.min_age
    days = days.filter(adult).with_columns(band=band, delay=pl.col("month") // patterns.months)
    deaths = patterns.deaths.filter(adult).with_columns(band=band)
    family = [*segments, "band"] if "age" in settings.by else segments
    stratum = [*segments, "band", "year"]
    shares = (
        days.join(
            _mixed_shares(days, deaths, patterns.shares(), family, stratum),
            on=[*stratum, "delay"],
            maintain_order="left",
        )
        .group_by(cell)
        .agg(share_known=_weighted(_SHARE, _DAYS))
    )
    cells = experience.frame.join(shares, on=cell, how="left", maintain_order="left")
    return cells.with_columns(_KNOWN.fill_null(1.0))


def with_reported_days(experience: Experience, days: pl.DataFrame) -> pl.DataFrame:
    """The cells with `share_known`: the part of their days on which deaths were still reported."""
    cell = [*experience.segments, "age", "year"]
    known = _weighted((pl.col("month") >= 0).cast(pl.Float64), _DAYS)
    shares = days.group_by(cell).agg(share_known=known)
    return experience.frame.join(shares, on=cell, how="left", maintain_order="left")


def late_by_exposure(cells: pl.DataFrame, segments: tuple[str, ...]) -> pl.DataFrame:
    """IBNR deaths are the age's rate on the exposure whose deaths are not yet known."""
    return cells.with_columns(late_deaths=_late("deaths", "exposure", segments))


def late_by_amount(cells: pl.DataFrame, segments: tuple[str, ...]) -> pl.DataFrame:
    if "exposure_amount" not in cells.columns:
        return cells
    late = _late("deaths_amount", "exposure_amount", segments)
    return cells.with_columns(late_deaths_amount=late)


def late_by_reports(
    cells: pl.DataFrame, segments: tuple[str, ...], patterns: Patterns, round_up: bool
) -> pl.DataFrame:
    """IBNR deaths are reported x (1 / completion factor - 1); the factors are made to agree."""
    age, cell = [*segments, "age"], [*segments, "age", "year"]
    late = (
        patterns.deaths.join(patterns.shares(), on=["pattern", "delay"], maintain_order="left")
        .group_by(cell)
        .agg(late_deaths=_total(_DEATHS * (1 / _SHARE - 1)))
    )
    cells = cells.join(late, on=cell, how="left", maintain_order="left")
    # Over any other axis, a year's IBNR deaths are spread as its reported ones are.
    part = (_DEATHS / _total(_DEATHS).over(cell)).fill_nan(0.0)
    cells = cells.with_columns(_LATE.fill_null(0.0) * part)
    all_late = _total(_LATE).over(age)
    if round_up:
        cells = cells.with_columns((_LATE * all_late.round(9).ceil() / all_late).fill_nan(0.0))
    # Exposure x factor must give back (reported + late) / exposure once the years are pooled.
    target = (all_late / (_total(_DEATHS).over(age) + all_late)).fill_nan(0.0)
    unknown = (_total(_LATE) / _total(_DEATHS + _LATE)).over(cell).fill_nan(0.0)
    cells = cells.with_columns(unknown=unknown, target=target)
    unknown, target = pl.col("unknown"), pl.col("target")
    found = _weighted(unknown, _EXPOSURE).over(age)
    share = (
        pl.when(found > target)
        .then(1 - unknown * target / found)
        .otherwise((1 - unknown) * (1 - target) / (1 - found))
    )
    return cells.with_columns(share_known=share).drop("unknown", "target")


def _mixed_shares(
    days: pl.DataFrame,
    deaths: pl.DataFrame,
    shares: pl.DataFrame,
    family: list[str],
    stratum: list[str],
) -> pl.DataFrame:
    """The completion factor by stratum and delay, where deaths follow several patterns.

    Exposure is not split by pattern, so each weighs as its part of the stratum's ultimate deaths.
    One death more, spread as those of the whole family, speaks for the strata that have few.
    """
    family = [*family, "all"]
    periods = days.group_by(*stratum, "delay").agg(_DAYS.sum()).with_columns(all=True)
    reported = deaths.group_by(*stratum, "pattern").agg(_DEATHS.sum()).with_columns(all=True)
    options = (
        periods.join(reported.select(*family, "pattern").unique(), on=family, how="left")
        .with_columns(pl.col("pattern").fill_null(POOLED))
        .join(shares, on=["pattern", "delay"])
    )
    ultimate = pl.col("ultimate")
    usual = _total(ultimate).over(*family, "pattern") / _total(ultimate).over(family)
    weights = (
        options.group_by(*stratum, "all", "pattern")
        .agg(_weighted(_SHARE, _DAYS))
        .join(reported, on=[*stratum, "all", "pattern"], how="left")
        .with_columns(ultimate=pl.when(_SHARE > 0).then(_DEATHS / _SHARE).fill_null(0.0))
        .select(*stratum, "pattern", weight=ultimate + usual.fill_nan(1.0))
    )
    return (
        options.join(weights, on=[*stratum, "pattern"])
        .group_by(*stratum, "delay")
        .agg(_weighted(_SHARE, pl.col("weight")))
    )


def _late(deaths: str, exposure: str, segments: tuple[str, ...]) -> pl.Expr:
    known = _total(pl.col(exposure) * _KNOWN).over(*segments, "age")
    rate = pl.when(known > 0).then(_total(pl.col(deaths)).over(*segments, "age") / known)
    return rate.fill_null(0.0) * pl.col(exposure) * (1 - _KNOWN)


def _weighted(values: pl.Expr, weights: pl.Expr) -> pl.Expr:
    return _total(values * weights) / _total(weights)


def _total(values: pl.Expr) -> pl.Expr:
    """A sum in a fixed order, whose last digit does not depend on Polars' threads."""
    return values.sort().cum_sum().last()
