"""A study's deaths as triangles: one for all, and one for each group developed apart."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.exposure.report_dates import Reporting
from qxflow.exposure.window import add_months
from qxflow.late_claims.chain_ladder import Development, developed
from qxflow.late_claims.settings import LateClaims
from qxflow.late_claims.triangle import Triangle

# The patterns that every study has. Those of its groups are numbered from 0.
AS_REPORTED, POOLED = -2, -1
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Patterns:
    """`deaths` are the study's, each with the `pattern` that it follows and its latest `delay`."""

    months: int
    deaths: pl.DataFrame
    developments: dict[int, Development]
    labels: dict[int, str]

    def shares(self) -> pl.DataFrame:
        """Completion factors (`share`) by `pattern` and `delay`: 0 for a period yet to close."""
        shares = {n: np.append(0.0, ladder.share_known) for n, ladder in self.developments.items()}
        shares[AS_REPORTED] = np.ones_like(shares[POOLED])
        return pl.concat(
            pl.DataFrame({"pattern": n, "delay": np.arange(len(share)) - 1, "share": share})
            for n, share in shares.items()
        ).cast({"pattern": pl.Int64})

    def variance(self, deaths: pl.DataFrame) -> float:
        """The variance of the log completion factor, for some of the deaths."""
        variance = sum(
            self.developments[n].share_variance(rows["delay"].to_numpy(), rows["deaths"].to_numpy())
            for (n,), rows in deaths.partition_by("pattern", as_dict=True).items()
            if n != AS_REPORTED
        )
        return variance / float(deaths["deaths"].sum()) ** 2


def find_patterns(reporting: Reporting, settings: LateClaims) -> Patterns:
    months = _MONTHS[settings.period] if settings.period else reporting.rhythm or 1
    dated_adult = pl.col("report_month").is_not_null() & (pl.col("age") >= settings.min_age)
    groups = [_group(column, settings) for column in settings.by]
    number = pl.struct(groups).rank("dense").cast(pl.Int64) - 1 if groups else pl.lit(POOLED)
    deaths = reporting.deaths.with_columns(
        delay=pl.col("month") // months,
        pattern=pl.when(dated_adult).then(number).otherwise(AS_REPORTED).cast(pl.Int64),
    )

    def developed_from(rows: pl.DataFrame) -> Development:
        triangle = _triangle(rows, reporting, months)
        return developed(triangle, settings.tail, settings.last_delay).at_least()

    dated = deaths.filter(dated_adult)
    developments, labels = {POOLED: developed_from(dated)}, {}
    if groups:
        for (n,), rows in sorted(dated.partition_by("pattern", as_dict=True).items()):
            developments[n] = developed_from(rows).completed_by(developments[POOLED])
            labels[n] = " / ".join(map(str, rows.select(groups).row(0)))
    return Patterns(months, deaths, developments, labels)


def _group(column: str, settings: LateClaims) -> pl.Expr:
    if column == "age":
        return pl.col("age") // settings.age_width * settings.age_width
    return pl.col(f"by_{column}").fill_null(UNKNOWN_SEGMENT)


def _triangle(deaths: pl.DataFrame, reporting: Reporting, months: int) -> Triangle:
    """One row for each period of the window, the oldest first, named by its last day."""
    window = reporting.window
    spanned = pl.concat(each.stretches["month"] for each in (window, *reporting.other_windows))
    newest, oldest = (max(spanned.sort()[end] // months, 0) for end in (0, -1))
    elapsed, delays = np.arange(oldest, newest - 1, -1), np.arange(oldest + 1)
    cells = deaths.group_by(
        row=oldest - pl.col("delay"), column=pl.col("delay") - pl.col("report_month") // months
    ).agg(pl.col("deaths").sum())
    counts = np.zeros((len(elapsed), len(delays)))
    counts[cells["row"].to_numpy(), cells["column"].to_numpy()] = cells["deaths"].to_numpy()
    diagonal = elapsed[:, None] - delays
    known = diagonal >= 0
    if reporting.snapshot_months:
        shown, step = np.array(reporting.snapshot_months), max(months, reporting.rhythm or 1)
        known &= diagonal <= max(shown.max() // months, 0)
        known &= (diagonal == 0) | np.isin(diagonal * months // step, shown // step)
    day = dt.timedelta(1)
    after = (window.known_on or window.end) + day
    ends = [add_months(after, -int(back) * months) - day for back in elapsed]
    return Triangle(ends, delays.tolist(), np.where(known, counts.cumsum(axis=1), np.nan))
