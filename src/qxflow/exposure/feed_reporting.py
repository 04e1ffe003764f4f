"""Days and deaths by month of development, when sources are reported up to different days."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import polars as pl

from qxflow.core.claim_feed import ClaimFeed
from qxflow.exposure.report_dates import Reporting, report_rhythm, reporting
from qxflow.exposure.tally import Counting

# Gives the `days` by cell and month of the spells that a counting chooses.
CountDays = Callable[[Counting], pl.DataFrame]


def reporting_by_feed(
    deaths: pl.DataFrame,
    counting: Counting,
    feeds: Sequence[ClaimFeed],
    snapshots: tuple[dt.date, ...],
    count_days: CountDays,
) -> Reporting:
    """One triangle for all, in which a period of each source has had as long to be reported."""
    known_on = _known_on(deaths, feeds)
    parts = []
    for day in sorted({feed.known_on for feed in feeds}, reverse=True):
        report = pl.col("report_date")
        own = deaths.filter(known_on == day).with_columns(pl.when(report <= day).then(report))
        shown = tuple(snapshot for snapshot in snapshots if snapshot <= day)
        rhythm, last_report = report_rhythm(own, day, snapshots=bool(shown))
        window = replace(counting.window, known_on=last_report)
        days = pl.concat(
            count_days(replace(counting, window=window, policy_sources=sources)).with_columns(
                pl.col("days") * share
            )
            for share, sources in _by_share(feeds, day).items()
        )
        parts.append(reporting(own, days, window, rhythm, shown))
    return reduce(Reporting.joined_by, parts)


def _known_on(deaths: pl.DataFrame, feeds: Sequence[ClaimFeed]) -> pl.Series:
    """Each death follows the claims that reported it, or else its policies' main ones."""
    exact = {(feed.policy_source, feed.reported_by): feed.known_on for feed in feeds}
    main = {feed.policy_source: feed.known_on for feed in sorted(feeds, key=lambda f: f.share)}
    source = deaths.get_column("policy_source", default=pl.lit(0))
    keys = deaths.select("reported_by", policy_source=source).iter_rows()
    return pl.Series([exact.get((own, by), main[own]) for by, own in keys], dtype=pl.Date)


def _by_share(feeds: Sequence[ClaimFeed], day: dt.date) -> dict[float, tuple[int, ...]]:
    """The sources of policies, by the share of their deaths that is reported up to that day."""
    shares: dict[int, float] = {}
    for feed in feeds:
        if feed.known_on == day:
            shares[feed.policy_source] = shares.get(feed.policy_source, 0.0) + feed.share
    return {
        share: tuple(source for source in shares if shares[source] == share)
        for share in shares.values()
    }
