"""Up to which day each source's deaths are reported, as the study says or the reports show."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.claim_feed import ClaimFeed
from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message
from qxflow.quality.source_activity import Activities, longest_gap
from qxflow.reading.sources import Source

# Of no report where some are expected. An end that the study states needs less proof.
_CHANCE, _CHANCE_IF_STATED = 1e-5, 0.005
_RECENT_DAYS, _FEWEST_REPORTS = 730, 30  # a small source's pace is judged over longer
_STANDARD_ERRORS = 3  # by which other sources must exceed their usual deaths to have taken over
_HEAD_START = 10  # reports
_HANDOVER_DAYS = 31  # a source whose reports begin so near another's end takes over from it
_BY, _SEEN = pl.col("reported_by"), pl.coalesce("reported", "day")


@dataclass(frozen=True)
class ClaimSources:
    activities: Activities
    policies: Sequence[Source]
    claims: Sequence[Source]
    as_of: dt.date

    def stated_ends(self) -> dict[int, dt.date]:
        """The sources of claims that end before `as_of`, and that no other carries on."""
        ends = {rank: source.extracted_on for rank, source in enumerate(self.claims)}
        return {
            rank: end
            for rank, end in ends.items()
            if end and end < self.as_of and not self._carried_on(rank, self.activities.day(end))
        }

    def unstated_ends(self, names: Mapping[int, str]) -> Iterator[tuple[int, dt.date, Finding]]:
        """Those whose reports stop, although their own delays promise more."""
        for rank, source in enumerate(self.claims):
            reports = (
                self.activities.deaths.filter(_BY.eq(rank))["reported"].drop_nulls().to_numpy()
            )
            if source.extracted_on or not len(reports):
                continue
            last = int(reports.max())
            # Not from before another source began, which may have been taking its place since.
            since = max(int(np.sort(reports)[-_FEWEST_REPORTS:][0]), *self._starts(rank).values())
            days = max(_RECENT_DAYS, last - since)
            missing = self._expected_after(last, _BY.eq(rank), self._served_by(rank), days)
            recent = np.bincount(last - reports[reports >= last - days]).astype(np.float64)
            chance = _chance_of_none(missing, recent.sum())
            waited = self.activities.day(self.as_of) - last
            stops = chance < _CHANCE and waited > longest_gap(recent)
            if stops and not self._carried_on(rank, last):
                end = self.activities.date(last)
                yield rank, end, self._ends_early(names[rank], end, missing)

    def feeds(self, ends: Mapping[int, dt.date]) -> list[ClaimFeed]:
        """Those of every source of policies, given the sources of claims that end early."""
        return [
            ClaimFeed(source, rank, min(ends.get(rank, self.as_of), self._own_end(source)), share)
            if rank is not None
            else ClaimFeed(source, None, self._own_end(source))
            for source in self.activities.sources
            for rank, share in self._shares(source, ends).items()
        ]

    def _shares(self, source: int, ends: Mapping[int, dt.date]) -> dict[int | None, float]:
        """Each source of claims' part in these deaths, while all of them were still reporting."""
        claimed = self.activities.deaths.filter(_BY.is_not_null(), source=source)
        ranks = claimed["reported_by"].unique()
        last = self.activities.day(
            min((ends.get(r, self.as_of) for r in ranks), default=self.as_of)
        )
        recent = claimed.filter(_SEEN.is_between(last - _RECENT_DAYS, last))
        counts = (recent if recent.height else claimed).group_by(_BY).agg(pl.sum("deaths"))
        if counts.height:
            total = counts["deaths"].sum()
            return {rank: deaths / total for rank, deaths in counts.sort(_BY).iter_rows()}
        system = self.policies[source].system
        own = [rank for rank, each in enumerate(self.claims) if each.system == system]
        return {max(own, key=lambda rank: ends.get(rank, self.as_of), default=None): 1.0}

    def _own_end(self, source: int) -> dt.date:
        """The policies' own `extracted_on`, if the reports of their deaths stop with them."""
        end = self.policies[source].extracted_on
        if end is None or end >= self.as_of:
            return self.as_of
        last, dated = self.activities.day(end), pl.col("reported").is_not_null()
        reports = self.activities.deaths.filter(dated, source=source)["reported"]
        recent = float((reports > last - _RECENT_DAYS).sum())
        chance = _chance_of_none(self._expected_after(last, dated, [source]), recent)
        return end if chance < _CHANCE_IF_STATED and not (reports > last).any() else self.as_of

    def _carried_on(self, rank: int, last: int) -> bool:
        """Whether other claims, or the policies themselves, bring its deaths after that day."""
        starts = self._starts(rank)
        if any(first > last - _HANDOVER_DAYS for other, first in starts.items() if other != rank):
            return True
        served, others = self._served_by(rank), _BY.ne_missing(rank)
        deaths = self.activities.deaths.filter(others, pl.col("source").is_in(served))
        missing = self._expected_after(last, _BY.eq(rank), served)
        # A source that began long after this one is its successor, however long both ran.
        own = self.activities.deaths.filter(_BY.eq(rank))
        newer = [
            o for o, first in starts.items() if own.filter(_SEEN.lt(first)).height >= _HEAD_START
        ]
        if int(deaths.filter(_BY.is_in(newer), _SEEN.gt(last))["deaths"].sum()) > missing / 2:
            return True
        before = int(deaths.filter(_SEEN.is_between(last - _RECENT_DAYS, last))["deaths"].sum())
        usual = self._expected_after(last, others, served)
        surplus = int(deaths.filter(_SEEN.gt(last))["deaths"].sum()) - usual
        by_chance = _STANDARD_ERRORS * math.sqrt(usual * (1 + usual / max(before, 1)))
        return surplus > max(by_chance, missing / 2)

    def _starts(self, rank: int) -> dict[int, int]:
        """The day of the first report of each source of claims in its system."""
        starts = self.activities.deaths.drop_nulls("reported_by").group_by(_BY).agg(_SEEN.min())
        system = self.claims[rank].system
        return {other: day for other, day in starts.rows() if self.claims[other].system == system}

    def _served_by(self, rank: int) -> list[int]:
        return self.activities.deaths.filter(_BY.eq(rank))["source"].unique().sort().to_list()

    def _expected_after(
        self, last: int, chosen: pl.Expr, sources: Sequence[int], days: int = _RECENT_DAYS
    ) -> float:
        """The window's deaths of this kind that would be reported from then to `as_of`."""
        activities, expected = self.activities, 0.0
        by_then, by_now = map(activities.share_reported, (last, activities.day(self.as_of)))
        for source in sources:
            risk = activities.sources[source].risk
            since = max(min(last, int(np.flatnonzero(risk)[-1])) - days, 0)
            seen = activities.deaths.filter(
                chosen, pl.col("day") >= since, _SEEN.le(last), source=source
            )
            if known := risk[since:] @ by_then[since:]:
                expected += int(seen["deaths"].sum()) * float(risk @ (by_now - by_then) / known)
        return expected

    def _ends_early(self, name: str, end: dt.date, missing: float) -> Finding:
        fact = Message(
            "The reports of {source} end on {end}, although about {missing:,.0f} more deaths "
            "should have been reported by {as_of}. That day is taken as its extract's date.",
            source=name,
            end=end,
            missing=missing,
            as_of=self.as_of,
        )
        remedy = Message(
            "If so, add `extracted_on = {day}` to it. If another source has taken over, and no "
            "death is missing, write `extracted_on = {as_of}`.",
            day=str(end),
            as_of=str(self.as_of),
        )
        level = missing / (self.activities.total("deaths").sum() + missing)
        return Finding("claims_end_early", fact, remedy=remedy, effect=Effect(level))


def _chance_of_none(expected: float, seen: float) -> float:
    """Of no report, when the number expected rests on so many that were seen."""
    return (1 + expected / seen) ** -seen if seen else 1.0
