"""Segments that share a triangle, though their deaths are reported with different delays."""

import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.exposure.report_dates import Reporting
from qxflow.late_claims.reporting_patterns import AS_REPORTED, Patterns, find_patterns
from qxflow.late_claims.settings import LateClaims

_FALSE_ALARMS = 0.01
# Of a year's deaths. A large portfolio shows differences that change no rate.
_LEAST_GAP = 0.02
_DEATHS = pl.col("deaths")


def unlike_delays(
    reporting: Reporting, patterns: Patterns, segments: Sequence[str], settings: LateClaims
) -> list[Finding]:
    """The clearest difference that matters, if any: developing it apart may settle the others."""
    deaths = patterns.deaths.filter(pl.col("pattern") != AS_REPORTED)
    # Rounded, so that the order of a sum does not choose between two values of one column.
    tests = sorted(
        (round(chance, 6), column, value)
        for column in segments
        if column not in settings.by and deaths[column].n_unique() > 1
        for value, chance in _log_chances(deaths, column, patterns.months).items()
    )
    apart: dict[str, Patterns] = {}
    for chance, column, value in tests:
        if math.exp(chance) * len(tests) > _FALSE_ALARMS:
            break
        if column not in apart:
            apart[column] = _developed_apart(reporting, column, settings)
        theirs = pl.col(column) == value
        pooled, own = _late(patterns, theirs), _late(apart[column], theirs)
        yearly = deaths.filter(theirs).select(_DEATHS.sum() / pl.col("year").n_unique()).item()
        if abs(own - pooled) > max(_LEAST_GAP * yearly, 1):
            message = Message(
                "Deaths whose {column} is {value} have other reporting delays than the rest, but "
                "share their triangle, which misplaces IBNR deaths. Their own delays give them "
                "about {own:,.0f}.",
                column=column,
                value=value,
                own=own,
            )
            remedy = Message('Add "{column}" to `by` in [late_claims].', column=column)
            effect = Effect(level=abs(own - pooled) / float(deaths.filter(theirs)["deaths"].sum()))
            return [Finding("delays_differ", message, remedy=remedy, effect=effect)]
    return []


def _log_chances(deaths: pl.DataFrame, column: str, months: int) -> dict[str, float]:
    """By value, the log of a bound on the chance that its delays rank so far from the rest.

    Deaths are ranked within their period and pattern, where all have had as long to be reported:
    a young segment is not a quick one. The bound is Bernstein's, since the normal law raises false
    alarms on a small segment with a few late reports.
    """
    stratum, rank = ["pattern", "delay"], pl.col("rank")
    deaths = deaths.select(
        "pattern", "delay", "deaths", value=column, reported=pl.col("report_month") // months
    )
    total = _DEATHS.sum().over(stratum)
    ranks = (
        deaths.group_by(*stratum, "reported")
        .agg(_DEATHS.sum())
        .sort("reported")
        .with_columns(
            total=total, rank=(_DEATHS.cum_sum().over(stratum) - _DEATHS / 2) / total - 0.5
        )
        .with_columns(spread=(_DEATHS * rank**2).sum().over(stratum) / total)
        .drop("deaths")
    )
    others = (pl.col("total") - _DEATHS) / (pl.col("total") - 1).clip(1)
    sums = (
        deaths.join(ranks, on=[*stratum, "reported"])
        .group_by(*stratum, "value")
        .agg(_DEATHS.sum(), pl.first("total", "spread"), score=(_DEATHS * rank).sum())
        .group_by("value")
        .agg(pl.sum("score").abs(), variance=(_DEATHS * others * pl.col("spread")).sum())
    )
    return {
        value: math.log(2) - score**2 / (2 * variance + score / 3) if variance else 0.0
        for value, score, variance in sums.iter_rows()
    }


def _developed_apart(reporting: Reporting, column: str, settings: LateClaims) -> Patterns:
    deaths = reporting.deaths.with_columns(pl.col(column).alias(f"by_{column}"))
    by = (*settings.by, column)
    return find_patterns(replace(reporting, deaths=deaths), settings.model_copy(update={"by": by}))


def _late(patterns: Patterns, chosen: pl.Expr) -> float:
    share = pl.col("share")
    deaths = patterns.deaths.filter(chosen).select("pattern", "delay", "deaths")
    known = deaths.join(patterns.shares(), on=["pattern", "delay"]).filter(share > 0)
    return math.fsum(known.select(_DEATHS * (1 / share - 1)).to_series())
