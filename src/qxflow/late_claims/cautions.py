"""Findings on report dates and triangles that make the IBNR estimate doubtful."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from qxflow.core.conventions import Z_95
from qxflow.core.experience import Experience
from qxflow.core.findings import Effect, Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.core.spans import written_as_spans
from qxflow.exposure.report_dates import Reporting
from qxflow.late_claims.reporting_patterns import POOLED, Patterns
from qxflow.late_claims.settings import LateClaims

_MOST_UNDATED = 0.05
_MOST_UNCERTAIN = 0.05
_MOST_LATE = 0.25
_LEAST_SETTLED = 0.99
_FEW_DEATHS = 5
_MOSTLY_KNOWN = 0.9
_CHANCE_Z = 3


def no_report_dates() -> Finding:
    message = Message(
        "No death has a report date, so none is added for late claims. If the extracts were "
        "made soon after the window closed, its last months lack deaths."
    )
    return Finding("no_report_dates", message)


def years_dropped(years: pl.DataFrame, least: float) -> Finding:
    deaths = int(years["deaths"].sum())
    message = Plural(
        "Less than {least:.0%} of the deaths are known from {year} on. These years are left out, "
        "with their {deaths:,} death and {exposure:,.0f} years of exposure.",
        "Less than {least:.0%} of the deaths are known from {year} on. These years are left out, "
        "with their {deaths:,} deaths and {exposure:,.0f} years of exposure.",
        deaths,
        least=least,
        year=years["year"].min(),
        deaths=deaths,
        exposure=years["exposure"].sum(),
    )
    return Finding("years_dropped", message)


def about_reports(reporting: Reporting, patterns: Patterns, settings: LateClaims) -> list[Finding]:
    found = (
        _undated(reporting.deaths),
        _undated_lately(patterns),
        _periods(reporting, patterns.months),
        _uneven(reporting),
        _no_factors(patterns, settings) or _unfinished(patterns, settings),
        _unknown_delays(patterns),
    )
    return [finding for finding in found if finding]


def sized(finding: Finding, experience: Experience) -> Finding:
    """IBNR deaths that may be several times too many put their whole number in doubt."""
    if finding.code not in ("periods_shorter_than_reports", "window_ends_between_reports"):
        return finding
    late = experience.total("late_deaths")
    return replace(finding, effect=Effect(level=late / (late + experience.total("deaths"))))


def about_result(experience: Experience) -> list[Finding]:
    margin = Z_95 * math.sqrt(experience.level_variance)
    late, reported = (experience.total(name) for name in ("late_deaths", "deaths"))
    if margin <= _MOST_UNCERTAIN and late <= _MOST_LATE * reported:
        return []
    message = Message(
        "Late claims add {added:.0%} to the reported deaths, and leave the level of mortality "
        "uncertain by {margin:.0%}.",
        added=late / reported,
        margin=margin,
    )
    return [Finding("late_claims_uncertain", message, effect=Effect(level=margin))]


def _undated(deaths: pl.DataFrame) -> Finding | None:
    undated = int(deaths.filter(pl.col("report_month").is_null())["deaths"].sum())
    if not undated:
        return None
    share = undated / int(deaths["deaths"].sum())
    message = Plural(
        "{deaths:,} death ({share:.1%}) has no report date. It counts as it is, and no IBNR "
        "deaths are added for it.",
        "{deaths:,} deaths ({share:.1%}) have no report date. They count as they are, and no "
        "IBNR deaths are added for them.",
        undated,
        deaths=undated,
        share=share,
    )
    level = Level.WARNING if share > _MOST_UNDATED else Level.NOTE
    return Finding("deaths_without_report_date", message, level)


def _undated_lately(patterns: Patterns) -> Finding | None:
    """A death that the policies show before its claim comes in is itself an IBNR death."""
    open_delays = int((patterns.developments[POOLED].share_known < _MOSTLY_KNOWN).sum())
    deaths, recent = pl.col("deaths"), pl.col("delay").is_between(0, open_delays - 1)
    undated = pl.col("report_month").is_null()
    usual = deaths.filter(undated, ~recent).sum() / deaths.filter(~recent).sum()
    found, expected = patterns.deaths.select(
        found=deaths.filter(undated, recent).sum(), expected=usual * deaths.filter(recent).sum()
    ).row(0)
    if not found - expected > _CHANCE_Z * math.sqrt(found):
        return None
    message = Message(
        "{deaths:,} recent deaths have no report date, far more than in earlier periods. If they "
        "are the ones still to be reported, the chain ladder counts them twice.",
        deaths=round(found),
    )
    effect = Effect(level=(found - expected) / patterns.deaths["deaths"].sum())
    return Finding("recent_deaths_undated", message, effect=effect)


def _periods(reporting: Reporting, months: int) -> Finding | None:
    rhythm, last_month = reporting.rhythm or 1, reporting.window.stretches["month"][-1]
    if months < rhythm:
        message = Message(
            "Deaths are reported every {rhythm} months, so shorter periods overstate the IBNR "
            "deaths.",
            rhythm=rhythm,
        )
        return Finding("periods_shorter_than_reports", message)
    if last_month < 0:
        message = Message(
            "The last batch of reports is dated {date}, so no later death can be known.",
            date=reporting.window.known_on,
        )
        return Finding("window_after_last_report", message)
    if last_month % rhythm:
        message = Message(
            "The window ends between two batches of reports, which are {rhythm} months apart. "
            "This overstates the IBNR deaths, perhaps several times over.",
            rhythm=rhythm,
        )
        return Finding("window_ends_between_reports", message)
    if last_month % months:
        message = Message(
            "The window ends inside a period of {months} months, whose deaths are older than "
            "the chain ladder takes them to be. This overstates the IBNR deaths.",
            months=months,
        )
        return Finding("window_ends_inside_period", message)
    return None


def _uneven(reporting: Reporting) -> Finding | None:
    if not reporting.uneven_snapshots:
        return None
    message = Message(
        "The snapshots are unevenly spaced. Only those one period apart give factors, so the IBNR "
        "deaths are less sure."
    )
    return Finding("uneven_snapshots", message)


def _no_factors(patterns: Patterns, settings: LateClaims) -> Finding | None:
    if patterns.developments[POOLED].estimated.any() or settings.last_delay == 0:
        return None
    message = Message(
        "The report dates do not show how deaths become known: no period is seen at two delays. "
        "The last months may lack deaths that nothing here makes up."
    )
    return Finding("no_development_factors", message)


def _unknown_delays(patterns: Patterns) -> Finding | None:
    development = patterns.developments[POOLED]
    if not development.unknown_ahead or not development.estimated.any():
        return None
    message = Message(
        "No period shows how deaths become known after the delays {delays} of the triangle. "
        "These factors are unknown, and no IBNR deaths are added for them.",
        delays=written_as_spans(np.array(development.unknown_ahead)),
    )
    return Finding("delays_unknown", message)


def _unfinished(patterns: Patterns, settings: LateClaims) -> Finding | None:
    """Deaths still come in over the last quarter of the delays, so more will come after them."""
    if settings.tail > 1 or settings.last_delay is not None:
        return None
    development = patterns.developments[POOLED]
    delays = len(development.factors)
    last_quarter = delays * 3 // 4
    coming = np.nansum(np.diff(development.triangle.cumulative[:, last_quarter:]))
    if development.share_known[last_quarter] >= _LEAST_SETTLED or coming < _FEW_DEATHS:
        return None
    message = Message(
        "Deaths are still being reported at the triangle's last delays, around month {months}. "
        "None is added for longer ones.",
        months=delays * patterns.months,
    )
    return Finding("development_unfinished", message)
