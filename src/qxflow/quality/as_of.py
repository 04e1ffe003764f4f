"""The date up to which deaths are known, and the calendar of snapshots."""

import datetime as dt
from collections.abc import Mapping, Sequence

import polars as pl

from qxflow.core.findings import Effect, Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.core.observation import Observation

_GAP = dt.timedelta(days=90)
_FEW = 0.01
# Two systems seldom take the same snapshot on the very same day.
_SAME_SNAPSHOT = dt.timedelta(days=20)


def _latest_credible(rows_by_date: Mapping[dt.date, int], floor: dt.date) -> tuple[dt.date, int]:
    """The latest believable date from `floor` on, and the number of stray rows after it.

    One mistyped year would otherwise make every period look complete.
    """
    later = sorted(date for date in rows_by_date if date > floor)
    few = _FEW * sum(rows_by_date.values())
    latest, left = floor, sum(rows_by_date[date] for date in later)
    for date in later:
        if date - latest > _GAP and left < few:
            break
        latest, left = date, left - rows_by_date[date]
    return latest, left


def snapshot_calendar(rows: pl.DataFrame, end: dt.date) -> pl.DataFrame:
    """From `source, snapshot_date, rows`: each credible snapshot, between its neighbours.

    A source that starts late, or stops before the window's end, has the others' for neighbours.
    """
    sizes = rows.group_by("snapshot_date").agg(pl.sum("rows")).sort("snapshot_date").rows()
    largest = max((size for _, size in sizes), default=0)
    while len(sizes) > 1 and sizes[-1][1] < _FEW * largest and sizes[-1][0] - sizes[-2][0] > _GAP:
        sizes.pop()
    dates = pl.Series([date for date, _ in sizes], dtype=pl.Date)
    date = pl.col("snapshot_date")
    of_any_source = date.replace_strict(dates, dates.shift(-1), return_dtype=pl.Date)
    following = pl.coalesce(date.shift(-1).over("source"), pl.when(date < end).then(of_any_source))
    before_any = date.replace_strict(dates, dates.shift(1), return_dtype=pl.Date)
    preceding = pl.coalesce(date.shift(1).over("source"), before_any)
    credible = rows.filter(date.is_in(dates.implode())).sort("source", "snapshot_date")
    return credible.select("source", date, previous_snapshot=preceding, next_snapshot=following)


def calendar_findings(calendar: pl.DataFrame, observation: Observation) -> list[Finding]:
    """Whether a source lacks a snapshot that another has, between two of its own."""
    own, date = pl.col("snapshot_date"), pl.col("date")
    gaps = calendar.select(opens=own, closes=own.shift(-1).over("source"))
    skipped = gaps.join(calendar.select(date=own).unique(), how="cross").filter(
        date - pl.col("opens") > _SAME_SNAPSHOT, pl.col("closes") - date > _SAME_SNAPSHOT
    )
    if skipped.is_empty():
        return []
    message = Message(
        "The sources' snapshots have different dates: one lacks that of {date}. The "
        "wait for its next passes for a delay, so the late deaths may be far too many.",
        date=skipped["date"].min(),
    )
    wait = skipped.select((pl.col("closes") - date).dt.total_days().max()).item()
    effect = Effect(level=wait / observation.days)
    return [Finding("snapshot_calendars_differ", message, effect=effect)]


def extracts_date(
    observation: Observation,
    reports: Mapping[dt.date, int] | None,
    snapshots: Sequence[dt.date],
    stated: Sequence[dt.date] = (),
) -> tuple[dt.date, list[Finding]]:
    """`reports` counts the claims, if any, by report date; `snapshots` are in order.

    `stated` are the days on which sources of claims say that they were extracted.
    """
    floor = max([observation.end, *snapshots])
    findings = []
    if snapshots and snapshots[-1] < observation.end and reports is None:
        message = Message(
            "The last snapshot is of {last}, but the window runs to {end}: deaths in "
            "between are missing and the rates are too low.",
            last=snapshots[-1],
            end=observation.end,
        )
        findings.append(Finding("window_past_snapshots", message))
    elif snapshots and snapshots[-1] < observation.end:
        message = Message(
            "The last snapshot is of {last}, but the window runs to {end}: entries and exits in "
            "between are missing, and its open contracts are exposed to the end.",
            last=snapshots[-1],
            end=observation.end,
        )
        findings.append(Finding("window_past_snapshots", message, Level.WARNING))
    if observation.as_of is None:
        as_of, strays = _latest_credible(reports or {}, max([floor, *stated]))
        if strays:
            message = Plural(
                "{count:,} report date lies far after the others and looks mistyped. The "
                "extracts' date is taken as {as_of}, and this death counts without a report "
                "date.",
                "{count:,} report dates lie far after the others and look mistyped. The "
                "extracts' date is taken as {as_of}, and these deaths count without a report "
                "date.",
                strays,
                count=strays,
                as_of=as_of,
            )
            findings.append(Finding("stray_report_dates", message))
        return as_of, findings
    if snapshots and not reports and floor < observation.as_of:
        message = Message(
            "Deaths are known from snapshots only, so up to {as_of} rather than {given}.",
            as_of=floor,
            given=observation.as_of,
        )
        return floor, [*findings, Finding("as_of_last_snapshot", message)]
    return observation.as_of, findings


def window_findings(observation: Observation) -> list[Finding]:
    start, after = observation.start, observation.end + dt.timedelta(days=1)
    days = {(start.month, start.day), (after.month, after.day)}
    if len(days) == 1 or days in ({(2, 29), (3, 1)}, {(2, 29), (2, 28)}):
        return []
    message = Message(
        "The window ({start} to {end}) is not a whole number of years. Deaths are seasonal, so "
        "the rates lean towards the season that it covers more often.",
        start=start,
        end=observation.end,
    )
    return [Finding("partial_years", message)]
