"""Allow for the deaths that are incurred but not reported (IBNR)."""

from dataclasses import replace

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.segments import split
from qxflow.exposure.report_dates import Reporting
from qxflow.exposure.result import Exposed
from qxflow.late_claims import cautions
from qxflow.late_claims.completion_factors import (
    late_by_amount,
    late_by_exposure,
    late_by_reports,
    with_reported_days,
    with_shares,
)
from qxflow.late_claims.outstanding import Outstanding
from qxflow.late_claims.reporting_patterns import POOLED, Patterns, find_patterns
from qxflow.late_claims.result import Developed
from qxflow.late_claims.settings import LateClaims
from qxflow.late_claims.unlike_delays import unlike_delays


def develop_late_claims(exposed: Exposed, settings: LateClaims) -> Developed:
    developed = _by_age_and_year(exposed, settings)
    if exposed.policy_years is None:
        return developed
    policy_years = _known_as(developed.experience, exposed.policy_years.deaths)
    return replace(developed, policy_years=policy_years)


def _known_as(experience: Experience, policy_years: Experience) -> Experience:
    """Policy years take the completion factor of their age and year, and lose the same years."""
    cells = policy_years.frame
    if "share_known" in experience.frame.columns:
        shares = experience.frame.select(*experience.axes, "share_known")
        cells = (
            cells.filter(pl.col("year") <= shares["year"].max())
            .join(shares, on=experience.axes, how="left", maintain_order="left")
            .with_columns(pl.col("share_known").fill_null(1.0))
        )
    return replace(policy_years, frame=cells, level_variance=experience.level_variance)


def _by_age_and_year(exposed: Exposed, settings: LateClaims) -> Developed:
    experience, reporting = exposed.experience, exposed.reporting
    if settings.method == "none":
        return _undeveloped(experience, reporting)
    if reporting is None or reporting.deaths["report_month"].is_null().all():
        if settings.asks_for_development:
            raise InputError(
                "[late_claims] asks for a chain ladder, but no death has a report date.",
                'Map `report_date` in [[claims]], or write `method = "none"`.',
            )
        found = (cautions.no_report_dates(),) if reporting else ()
        return replace(_undeveloped(experience, reporting), findings=found)

    segments = experience.segments
    patterns = find_patterns(reporting, settings)
    findings = cautions.about_reports(reporting, patterns, settings)
    findings += unlike_delays(reporting, patterns, segments, settings)
    cells = with_shares(experience, reporting.days, patterns, settings)
    cells, dropped = _without_open_years(replace(experience, frame=cells), settings.min_share_known)
    if settings.late_deaths == "reported":
        cells = late_by_reports(cells, segments, patterns, settings.round_up)
    else:
        cells = late_by_exposure(cells, segments)
    experience = _with_variances(
        replace(experience, frame=late_by_amount(cells, segments)), patterns
    )
    findings = [cautions.sized(finding, experience) for finding in findings]
    return Developed(
        experience=experience,
        development=patterns.developments[POOLED],
        groups={label: patterns.developments[n] for n, label in patterns.labels.items()},
        period_months=patterns.months,
        outstanding=Outstanding.of(reporting, patterns, segments),
        findings=(*findings, *dropped, *cautions.about_result(experience)),
    )


def _undeveloped(experience: Experience, reporting: Reporting | None) -> Developed:
    outstanding = Outstanding.of(reporting) if reporting else None
    return Developed(experience=_as_reported(experience, reporting), outstanding=outstanding)


def _as_reported(experience: Experience, reporting: Reporting | None) -> Experience:
    """Nothing is developed, but no death can be known after its source's last report."""
    if reporting is None or not (reporting.days["month"] < 0).any():
        late = ["late_deaths", "late_deaths_amount"] if experience.has_amounts else ["late_deaths"]
        return replace(experience, frame=experience.frame.with_columns(**dict.fromkeys(late, 0.0)))
    cells = late_by_exposure(with_reported_days(experience, reporting.days), experience.segments)
    return replace(experience, frame=late_by_amount(cells, experience.segments))


def _without_open_years(experience: Experience, least: float) -> tuple[pl.DataFrame, list[Finding]]:
    """Leave out the first year whose completion factor is under `least`, and those after it."""
    years = experience.totals("year")
    open_years = years.filter(pl.col("share_known") < least)["year"]
    if open_years.is_empty():
        return experience.frame, []
    kept = pl.col("year") < open_years[0]
    if not years.filter(kept)["deaths"].sum():
        raise InputError(
            f"No year with deaths has {least:.1%} of them known.", "Lower `min_share_known`."
        )
    return experience.frame.filter(kept), [cautions.years_dropped(years.filter(~kept), least)]


def _with_variances(experience: Experience, patterns: Patterns) -> Experience:
    """With the variance of the log completion factor: each year's, and the worst segment's."""
    cells = experience.frame
    deaths = patterns.deaths.filter(pl.col("year") <= cells["year"].max())
    by_year = {
        year: patterns.variance(rows)
        for (year,), rows in deaths.partition_by("year", as_dict=True).items()
    }
    apart = split(deaths, experience.segments).values() if patterns.labels else [deaths]
    variance = pl.col("year").replace_strict(by_year, default=0.0, return_dtype=pl.Float64)
    return replace(
        experience,
        frame=cells.with_columns(share_variance=variance),
        level_variance=max(map(patterns.variance, apart)),
    )
