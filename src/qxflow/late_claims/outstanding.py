"""For any past day, the share of its deaths that is still to be reported."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.segments import Segment, split
from qxflow.exposure.report_dates import Reporting
from qxflow.exposure.window import add_months
from qxflow.late_claims.reporting_patterns import Patterns

_DAY = dt.timedelta(1)
# The months of deaths whose mix of patterns stands for that of the deaths not yet reported.
_RECENT = 24


@dataclass(frozen=True)
class Outstanding:
    """`unknown` is one less the completion factor, for each period of `months`, the latest first.

    Each source counts its periods back from one of `last_reports`, and nothing is estimated before
    `start`. `Segment()` has the shares of all the deaths together, if they were developed.
    """

    start: dt.date
    last_reports: tuple[dt.date, ...]
    months: int = 1
    unknown: Mapping[Segment, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls, reporting: Reporting, patterns: Patterns | None = None, segments: Sequence[str] = ()
    ) -> Self:
        windows = (reporting.window, *reporting.other_windows)
        last_reports = tuple(sorted(window.known_on or window.end for window in windows))
        if patterns is None:
            return cls(reporting.window.start, last_reports)
        shares = patterns.shares().filter(pl.col("delay") >= 0)
        by_pattern = shares.pivot("pattern", index="delay", values="share").sort("delay")
        deaths = patterns.deaths.join(shares, on=["pattern", "delay"], maintain_order="left")
        recent = deaths.filter(pl.col("month") < pl.col("month").min() + _RECENT)
        usual = _ultimate(recent)

        def unknown(own: Mapping[int, float]) -> Floats:
            # One death more, spread as all are, speaks for the segments that have few.
            weights = [own.get(n, 0.0) + usual[n] / sum(usual.values()) for n in usual]
            known = by_pattern.select(map(str, usual)).to_numpy()
            return np.asarray(1 - np.average(known, axis=1, weights=weights))

        parts = {Segment(): recent} | split(recent, segments) if usual else {}
        found = {segment: unknown(_ultimate(rows)) for segment, rows in parts.items()}
        return cls(reporting.window.start, last_reports, patterns.months, found)

    def last_report(self, known_on: dt.date) -> dt.date:
        """Of a source that is known up to that day. If it reports in batches, its last one."""
        return max((day for day in self.last_reports if day <= known_on), default=known_on)

    def periods(self, segment: Segment, last_report: dt.date) -> tuple[list[dt.date], Floats]:
        """The days that open periods, the latest first, and the share unknown from each.

        The first is the morrow of the last report, from which no death is known.
        """
        unknown = self.unknown.get(segment, self.unknown.get(Segment(), np.zeros(0)))
        back = range(len(unknown) + 1)
        opens = [max(add_months(last_report + _DAY, -n * self.months), self.start) for n in back]
        return opens, np.append(1.0, np.maximum(unknown, 0))


def _ultimate(deaths: pl.DataFrame) -> dict[int, float]:
    """By pattern, with those still to be reported."""
    parts = deaths.filter(pl.col("share") > 0).partition_by("pattern", as_dict=True)
    return {
        n: float((rows["deaths"] / rows["share"]).sum()) for (n,), rows in sorted(parts.items())
    }
