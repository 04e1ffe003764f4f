"""The deaths not yet reported among the contracts in force: what they owe, and what they release.

Nobody knows which lives these are, so each contract carries the probability that its own is one.
"""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.claim_feed import ClaimFeed
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.findings import MATERIAL_EFFECT, Effect, Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.late_claims.outstanding import Outstanding
from qxflow.valuation.bases import frozen
from qxflow.valuation.book import Book
from qxflow.valuation.clock import years_after
from qxflow.valuation.contract_arrays import Status
from qxflow.valuation.engine import Tables
from qxflow.valuation.interest import Interest
from qxflow.valuation.on_death import owed_on_death
from qxflow.valuation.record_columns import ISSUED_ON, column_of
from qxflow.valuation.result import Headline, LateDeaths
from qxflow.valuation.survival import INSTANT, LONGEST_SELECTION, Selection
from qxflow.valuation.tally import Tally

_FIGURES = ("late_deaths", "late_benefits", "late_released")
# Ages and past time go by steps of a month.
_STEPS = 12
# A closing rate of 1 has no hazard.
_HIGHEST_RATE = 0.9

# The days up to which a source's deaths are reported, and the share of them that each stands for.
Reports = tuple[tuple[dt.date, float], ...]


@dataclass(frozen=True)
class Unreported:
    """The contracts of a file that is not in `by_file` are reported up to `last_report`."""

    outstanding: Outstanding
    date: dt.date
    last_report: dt.date
    by_file: Mapping[str, Reports] = field(default_factory=dict)

    @classmethod
    def of_policies(
        cls,
        outstanding: Outstanding,
        date: dt.date,
        feeds: Sequence[ClaimFeed],
        sources: Mapping[str, int],
    ) -> Self:
        """`sources` gives the rank of each file's source."""
        reports: defaultdict[int, Reports] = defaultdict(tuple)
        for feed in feeds:
            reports[feed.policy_source] += ((outstanding.last_report(feed.known_on), feed.share),)
        by_file = {file: reports[rank] for file, rank in sources.items() if rank in reports}
        return cls(outstanding, date, outstanding.last_reports[-1], by_file)

    @classmethod
    def of_contracts(cls, outstanding: Outstanding, date: dt.date, as_of: dt.date | None) -> Self:
        """A separate file is no older than its valuation, and learns of deaths at the same pace."""
        later = as_of is not None and date > as_of
        return cls(outstanding, date, date if later else outstanding.last_reports[-1])

    def tally(
        self,
        segment: Segment,
        book: Book,
        rows: pl.DataFrame,
        tables: Tables,
        reserves: Floats,
        interest: Interest,
    ) -> Tally:
        tally, contracts = Tally(), book.portfolio.contracts
        since = pl.coalesce(
            column_of(rows, ISSUED_ON, pl.Date), "entry_date", self.outstanding.start
        )
        rows = rows.select("file", since=since).filter(book.valued)
        issue_ages = (contracts.issue_age, contracts.spouse_issue_age)
        lives = (
            (False, contracts.status != Status.CERTAIN, contracts.table, contracts.age),
            (True, contracts.on_two_lives, contracts.spouse_table, contracts.spouse_age),
        )
        for second, insured, numbers, ages in lives:
            chance = np.zeros(len(contracts))
            for number, table in enumerate(tables):
                if table and (own := insured & (numbers == number)).any():
                    today = frozen(table, self.date.year)
                    selection = Selection(contracts.issued[own], issue_ages[second][own])
                    chance[own] = self._chances(
                        segment, today, rows.filter(own), ages[own], selection
                    )
            if (at_risk := chance > 0).any():
                owed = owed_on_death(book.portfolio.take(at_risk), tables, interest, second=second)
                amounts = (np.ones_like(owed), owed, reserves[at_risk])
                for name, amount in zip(_FIGURES, amounts, strict=True):
                    tally.add(name, value=np.sum(chance[at_risk] * amount))
        return tally

    def _chances(
        self, segment: Segment, table: Table, rows: pl.DataFrame, ages: Floats, selection: Selection
    ) -> Floats:
        insured_for = np.maximum(-years_after(self.date, rows["since"]), 0)
        files: defaultdict[Reports, list[str]] = defaultdict(list)
        for file in rows["file"].unique():
            files[self.by_file.get(file, ((self.last_report, 1.0),))].append(file)
        odds = np.zeros(len(rows))
        for reports, names in files.items():
            if len(unknown := self._unknown_by_step(segment, reports)):
                own = rows["file"].is_in(names).to_numpy()
                since = partial(_odds, table, unknown, ages[own])
                odds[own] = since(insured_for[own])
                if table.select:
                    lives = (ages[own], insured_for[own], Selection(*(of[own] for of in selection)))
                    odds[own] += _by_selection(table, since, len(unknown) / _STEPS, *lives)
        return odds / (1 + odds)

    def _unknown_by_step(self, segment: Segment, reports: Reports) -> Floats:
        """The share of deaths not reported in each step back from the valuation, until none is."""
        steps = np.arange(_STEPS * max(self.date.year - self.outstanding.start.year + 1, 1) + 1)
        unknown = np.zeros(len(steps) - 1)
        for last_report, weight in reports:
            opens, shares = self.outstanding.periods(segment, last_report)
            edges = np.append(0, np.maximum(-years_after(self.date, pl.Series(opens)), 0)) * _STEPS
            unseen = np.append(0, np.cumsum(shares * np.diff(edges)))
            unknown += weight * np.diff(np.interp(steps, edges, unseen))
        return np.trim_zeros(unknown, "b")


def _odds(table: Table, unknown: Floats, ages: Floats, insured_for: Floats) -> Floats:
    """Of having died unreported since entry, against being alive."""
    steps, which = np.unique(np.floor(ages * _STEPS), return_inverse=True)
    hazards = -np.log1p(-np.minimum(np.nan_to_num(table.qx), _HIGHEST_RATE))
    past_ages = (steps[:, None] + 0.5 - np.arange(len(unknown) + 1)) / _STEPS
    birthdays = np.append(table.ages, table.last_age + 1)
    cumulative = np.interp(past_ages, birthdays, np.append(0, np.cumsum(hazards)))
    # Survivors at each past age, for one of today.
    survivors = np.exp(cumulative[:, :1] - cumulative)
    odds = np.zeros_like(survivors)
    np.cumsum(np.diff(survivors) * unknown, axis=1, out=odds[:, 1:])
    back = np.minimum(insured_for * _STEPS, len(unknown))
    whole = np.minimum(back.astype(np.int64), len(unknown) - 1)
    before, after = odds[which, whole], odds[which, whole + 1]
    return np.asarray(before + (back - whole) * (after - before))


def _by_selection(
    table: Table,
    odds_within: Callable[[Floats], Floats],
    longest_delay: float,
    ages: Floats,
    insured_for: Floats,
    selection: Selection,
) -> Floats:
    """What select rates add to the odds on ultimate ones, a past policy year at a time."""
    elapsed = np.nan_to_num(-selection.issued, nan=LONGEST_SELECTION)
    issue_age = np.nan_to_num(selection.issue_ages(ages, table.issue_age_basis))
    change = np.zeros(len(ages))
    for years_back in range(math.ceil(longest_delay) + 1):
        duration = np.ceil(elapsed - INSTANT) - years_back
        closed, opened = (np.clip(elapsed - duration + end, 0, insured_for) for end in (0, 1))
        age = ages - (closed + opened) / 2
        select, ultimate = (
            qx_to_hazard(np.minimum(rates, _HIGHEST_RATE))
            for rates in (table.rates(age, None, issue_age, duration), table.rates(age))
        )
        ratio = np.divide(select, ultimate, out=np.ones(len(ages)), where=select * ultimate > 0)
        change += (ratio - 1) * (odds_within(opened) - odds_within(closed))
    return change


def late_deaths_of(tally: Tally) -> LateDeaths | None:
    late = LateDeaths(*(tally[name] for name in _FIGURES))
    return late if late.contracts else None


def material_late_deaths(headline: Headline) -> Iterator[Finding]:
    late, reserve = headline.late_deaths, abs(headline.reserve)
    if late and abs(late.change) > MATERIAL_EFFECT * reserve:
        text = Message(
            "Deaths not yet reported are expected on {count:,.1f} of the contracts valued. They "
            "owe {benefits:,.0f} and release {released:,.0f}: {change:+,.0f} beside the reserve.",
            count=late.contracts,
            benefits=late.benefits,
            released=late.released,
            change=late.change,
        )
        effect = Effect(reserve=late.change / reserve if reserve else None)
        yield Finding("unreported_deaths_beside_reserve", text, effect=effect)
