"""When deaths occurred and when they were reported, in months counted back from one day."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.axes import combined
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.exposure.ages import age_on, day_number
from qxflow.exposure.spells import observed
from qxflow.exposure.tally import Counting
from qxflow.exposure.window import Window, add_months

_MONTH = DAYS_A_YEAR / 12
# Reports come in batches when most of them fall on dates that lie a month or more apart, each
# of which gathers the deaths of several days.
_BATCHED = 0.8
_LEAST_GAP = 25
_LEAST_BATCH = 2
_FEW_DEATHS = 20
_SLACK_DAYS = 20


@dataclass(frozen=True)
class Reporting:
    """What the chain ladder starts from, whatever its settings.

    `days` is by segment, `age`, `year` and `month`. `deaths` is too, and by `report_month`
    (null without a report date) and `by_<column>`. `rhythm` is the months between batches of
    reports. Where these are snapshots, nothing says what was known outside `snapshot_months`.

    Each source counts its months back from the day up to which its own deaths are reported.
    `window` has the latest of those days, and `other_windows` the rest.
    """

    window: Window
    days: pl.DataFrame
    deaths: pl.DataFrame
    rhythm: int | None = None
    snapshot_months: tuple[int, ...] = ()
    uneven_snapshots: bool = False
    other_windows: tuple[Window, ...] = ()

    def joined_by(self, other: "Reporting") -> "Reporting":
        """With the days and deaths of sources whose reports end on an earlier day."""
        return replace(
            self,
            days=_added([self.days, other.days], "days"),
            deaths=_added([self.deaths, other.deaths], "deaths"),
            rhythm=max(self.rhythm or 0, other.rhythm or 0) or None,
            other_windows=(*self.other_windows, other.window),
        )


def dated_deaths(spells: pl.LazyFrame, counting: Counting, as_of: dt.date) -> pl.DataFrame:
    """The deaths that count. A report date after `as_of` is a mistake, and taken as missing."""
    report, end = pl.col("report_date"), pl.col("end")
    return (
        observed(spells.filter("died"), counting.window, counting.select_years)
        .filter("died")
        .select(
            *counting.segments,
            pl.col("^(by_.*|policy_source|reported_by|death_share)$").exclude(counting.segments),
            age=age_on(pl.col("born"), end).cast(pl.Int64),
            year=end.cast(pl.Date).dt.year().cast(pl.Int64),
            end=end,
            report_date=pl.when(report <= as_of).then(report),
        )
        .collect()
    )


def report_rhythm(
    deaths: pl.DataFrame, as_of: dt.date, snapshots: bool
) -> tuple[int | None, dt.date]:
    """The months between batches of reports, if they come so, and the last day that adds any.

    Between two snapshots nothing is learnt, so periods must end on snapshots and span the gap.
    """
    dated = deaths.drop_nulls("report_date")
    batches = dated.group_by(date="report_date").agg(pl.len(), days=pl.col("end").n_unique())
    if not snapshots or _shortest_gap(batches) < _LEAST_GAP:
        batches = batches.filter(pl.col("days") >= _LEAST_BATCH)
    gap, batched = _shortest_gap(batches), batches["len"].sum()
    few = not snapshots and batched < _FEW_DEATHS
    if batches.is_empty() or few or batched < _BATCHED * dated.height or gap < _LEAST_GAP:
        return None, as_of
    rhythm = max(months for months in (1, 3, 6, 12) if months * _MONTH <= gap + _SLACK_DAYS)
    day = dt.timedelta(1)
    after, ahead = batches["date"].sort()[-1] + day, 0
    while add_months(after, ahead + rhythm) - day <= as_of:
        ahead += rhythm
    return rhythm, add_months(after, ahead) - day


def reporting(
    deaths: pl.DataFrame,
    days: pl.DataFrame,
    window: Window,
    rhythm: int | None,
    snapshots: tuple[dt.date, ...],
) -> Reporting:
    def report_month(days: Integers) -> Integers:
        if rhythm is None or window.known_on is None:
            return window.month_of(days)
        # A batch that is a few days early or late is still that period's.
        back = (day_number(window.known_on) - days + _SLACK_DAYS) / (_MONTH * rhythm)
        return rhythm * np.maximum(back, 0).astype(np.int64)

    month = pl.Series("month", window.month_of(deaths["end"].to_numpy()))
    reported = report_month(deaths["report_date"].cast(pl.Int64).fill_null(0).to_numpy())
    dated = pl.col("report_date").is_not_null() & (month >= 0)
    cells = deaths.with_columns(
        month, report_month=pl.when(dated).then(pl.Series(np.minimum(reported, month)))
    ).with_columns(deaths=deaths.get_column("death_share", default=pl.lit(1, pl.Int64)))
    dropped = ("end", "report_date", "policy_source", "reported_by", "death_share")
    counts = _added([cells.drop(dropped, strict=False)], "deaths")
    shown = np.array([day_number(date) for date in snapshots], dtype=np.int64)
    uneven = len(shown) > 2 and bool(np.ptp(np.diff(shown)) > _SLACK_DAYS)
    return Reporting(window, days, counts, rhythm, tuple(report_month(shown).tolist()), uneven)


def _added(frames: list[pl.DataFrame], measure: str) -> pl.DataFrame:
    rows = pl.concat(frames, how="vertical_relaxed")
    keys = rows.drop(measure).columns
    return rows.group_by(keys).agg(combined(measure)).sort(keys)


def _shortest_gap(batches: pl.DataFrame) -> int:
    return int(np.diff(batches["date"].sort().cast(pl.Int32).to_numpy()).min(initial=366))
