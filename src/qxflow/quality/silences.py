"""Stretches of the window in which a source of policies has contracts in force, and no deaths.

They are the sign of a limit that the study does not declare. Each source is tested against its own
other days, so that a small or a closed book passes.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.core.findings import MATERIAL_EFFECT, Effect, Finding, Level
from qxflow.core.messages import Message
from qxflow.quality.missing_keys import MissingKey
from qxflow.quality.result import Measure
from qxflow.quality.source_activity import Activities, Activity, longest_gap
from qxflow.reading.sources import Source

# A stretch is silent under this share of its expected events. A few may be mistyped or late.
_SILENT = 0.15
_CHANCE, _CHANCE_OF_SHORTFALL = 1e-6, 1e-3
_FEWEST_DAYS = 30
# Exits alone prove nothing, since a young book may have none: some deaths must be missing too.
_FEWEST_MISSING_DEATHS = 2
_OLD_BOOK = 0.3  # of its contracts in a silent start, those in force on the first day
_RECENT_DAYS = 730
_EVENTS_IN_ROUNDING = 4
_BUSY_DAY, _HEAP = 0.9, 3  # a quantile of the days with deaths, and how many times as many


@dataclass(frozen=True)
class _Stretches:
    """Candidates, each from day `first` to the day before `stop`."""

    first: Integers
    stop: Integers

    def sum(self, values: Floats) -> Floats:
        running = np.append(0.0, values.cumsum())
        return running[self.stop] - running[self.first]

    def judged(self, events: Floats, weights: Floats) -> tuple[Floats, Floats, Booleans]:
        """Each one's expected events, its chance of so few, and whether it is silent."""
        total, found = events.sum(), self.sum(events)
        share = np.clip(self.sum(weights) / (weights.sum() or 1), 0, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = np.nan_to_num((total - found) * share / (1 - share), posinf=0)
        chance = special.bdtr(np.round(found), int(total), share)
        return expected, chance, found <= _SILENT * expected


@dataclass(frozen=True)
class _Silence:
    days: slice
    expected: float
    found: int
    exits: float  # missing, where they are silent too

    @property
    def missing(self) -> float:
        return self.expected - self.found


def silences(
    activities: Activities,
    policies: Sequence[Source],
    names: Mapping[int, str],
    known_on: Mapping[int, dt.date],
) -> Iterator[Finding | MissingKey]:
    """A silence that a key would settle comes as that key.

    `known_on` is the day up to which the study says that each source's deaths are reported.
    """
    archives = [s for s, own in activities.sources.items() if own.holds_closed_contracts]
    tested = [source for source in activities.sources if source not in archives] or archives
    for source in tested:
        last = activities.day(known_on[source])
        reported, own = activities.share_reported(last), activities.sources[source]
        own = replace(own, deaths=_without_heaps(own.deaths))
        # Delays excuse a quiet end. They must not raise the rate that other days are held to.
        tail = _silent_end(replace(own, risk=own.risk * reported))
        own = replace(own, risk=own.risk * (np.arange(len(own.risk)) <= last))
        head = _silent_start(own)
        gap = None if head or tail else _silent_years(own, activities)
        words = _Words(activities, own, policies[source], source, names[source])
        system = [s for s in activities.sources if policies[s].system == policies[source].system]
        for silence, finding in ((head, words.start), (tail, words.end), (gap, words.gap)):
            if silence and not _in_an_archive(silence, activities, system, reported):
                yield finding(silence)


def deathless_sources(activities: Activities, names: Mapping[int, str]) -> Measure:
    """The sources without any death. A list of contracts in force may have an archive beside it."""
    sources, deaths = activities.sources, activities.total("deaths").sum()
    archived = any(own.holds_closed_contracts for own in sources.values())
    risk = activities.total("risk").sum()
    shares = {
        names[source]: own.risk.sum() / risk
        for source, own in sources.items()
        if not own.deaths.any() and (own.exits.any() or not archived)
    }
    found = {name: share for name, share in shares.items() if (1 - share) ** deaths < _CHANCE}
    detail = Message("{items}", items=list(found)) if found else None
    effect = Effect(level=sum(found.values()))
    return Measure("deathless_sources", len(found), len(names), detail=detail, effect=effect)


def _without_heaps(deaths: Floats) -> Floats:
    """Deaths booked on one date, as at a migration, must not set the rate of the other days."""
    if not deaths.any():
        return deaths
    return np.minimum(deaths, _HEAP * np.quantile(deaths[deaths > 0], _BUSY_DAY, method="lower"))


def _silent_start(own: Activity) -> _Silence | None:
    stop = np.arange(_FEWEST_DAYS, len(own.risk) - _FEWEST_DAYS + 1)
    stretches = _Stretches(np.zeros_like(stop), stop)
    old_book = own.contracts[0] > _OLD_BOOK * stretches.sum(own.contracts) / stop
    return _least_likely(own, stretches, exits_count=old_book)


def _silent_end(own: Activity) -> _Silence | None:
    first = np.arange(_FEWEST_DAYS, len(own.risk) - _FEWEST_DAYS + 1)
    stretches = _Stretches(first, np.full_like(first, len(own.risk)))
    return _least_likely(own, stretches, exits_count=stretches.sum(own.entries) == 0)


def _silent_years(own: Activity, activities: Activities) -> _Silence | None:
    window = activities.observation
    years = range(window.start.year + 1, window.end.year + 1)
    new_years = np.array([activities.day(dt.date(year, 1, 1)) for year in years], np.int64)
    first, stop = np.triu_indices(len(new_years), 1)
    return _least_likely(own, _Stretches(new_years[first], new_years[stop]), exits_count=False)


def _least_likely(
    own: Activity, stretches: _Stretches, exits_count: Booleans | bool
) -> _Silence | None:
    """The clearest silence, if chance cannot explain it. Exits add their evidence to deaths'."""
    expected, chance, silent = stretches.judged(own.deaths, own.risk)
    # By days that have any, since many contracts may leave together.
    _, exit_chance, no_exits = stretches.judged(np.sign(own.exits), own.contracts)
    with_exits = no_exits & exits_count & (expected >= _FEWEST_MISSING_DEATHS)
    chance = np.where(silent, chance * np.where(with_exits, exit_chance, 1), 1)
    if not (chance < _CHANCE).any():
        return None
    # Chances too small for a float are told apart by the deaths that are missing.
    found = stretches.sum(own.deaths)
    clearest = np.lexsort((found / _SILENT - expected, chance))[0]
    days = slice(int(stretches.first[clearest]), int(stretches.stop[clearest]))
    events = own.deaths + own.exits * with_exits[clearest]
    if days.stop - days.start <= max(map(longest_gap, (events[: days.start], events[days.stop :]))):
        return None
    exits = stretches.judged(own.exits, own.contracts)[0][clearest] * no_exits[clearest]
    return _Silence(days, float(expected[clearest]), round(found[clearest]), float(exits))


def _in_an_archive(
    silence: _Silence, activities: Activities, system: Sequence[int], reported: Floats
) -> bool:
    """Whether an archive has deaths then, and the system as a whole is not short of them."""
    archives = [s for s in system if activities.sources[s].holds_closed_contracts]
    if activities.total("deaths", archives)[silence.days].sum() <= _SILENT * silence.expected:
        return False
    deaths, risk = (activities.total(series, system) for series in ("deaths", "risk"))
    days = _Stretches(np.array([silence.days.start]), np.array([silence.days.stop]))
    expected, chance, _ = days.judged(deaths, risk * reported if silence.days.start else risk)
    short = expected[0] - days.sum(deaths)[0] > silence.missing / 2
    return not (short and chance[0] < _CHANCE_OF_SHORTFALL)


@dataclass(frozen=True)
class _Words:
    """A source's silences as findings, each with the line that settles it."""

    activities: Activities
    own: Activity
    source: Source
    rank: int
    name: str

    def start(self, silence: _Silence) -> Finding | MissingKey:
        day = self._rounded(silence.days.stop, silence, step=-1)
        remedy = Message(
            "If it lacks the contracts that closed before then, add `observed_from = {day}` to it.",
            day=str(day),
        )
        finding = Finding("source_starts_late", self._fact(silence), remedy=remedy)
        return self._for_key("observed_from", day, finding, silence)

    def end(self, silence: _Silence) -> Finding | MissingKey:
        entries, days = self.own.entries, silence.days
        before = entries[max(days.start - _RECENT_DAYS, 0) : days.start]
        if entries[days].mean() > _SILENT * before.mean():
            finding = Finding("deaths_stop_early", self._fact(silence))
            return replace(finding, effect=Effect(self._level(silence)))
        day = self._rounded(days.start - 1, silence, step=1)
        remedy = Message(
            "If it was last extracted then, add `extracted_on = {day}` to it.",
            day=str(day),
        )
        finding = Finding("source_ends_early", self._fact(silence), remedy=remedy)
        # The contracts that should have left since are still valued.
        gone = min(silence.missing + silence.exits, self.own.contracts[-1])
        reserve = gone / max(self.activities.total("contracts")[-1], 1)
        return self._for_key("extracted_on", day, finding, silence, reserve)

    def gap(self, silence: _Silence) -> Finding:
        return Finding("source_gap", self._fact(silence), effect=Effect(self._level(silence)))

    def _fact(self, silence: _Silence) -> Message:
        values = {
            "source": self.name,
            "first": self.activities.date(silence.days.start),
            "last": self.activities.date(silence.days.stop - 1),
            "found": silence.found,
            "expected": silence.expected,
        }
        if silence.exits >= 1:
            return Message(
                "From {first} to {last}, {source} has contracts in force but hardly any exit, and "
                "its deaths number {found:,} where its other years give {expected:,.0f}.",
                **values,
            )
        return Message(
            "From {first} to {last}, the deaths of {source} number {found:,} where its other "
            "years give {expected:,.0f}.",
            **values,
        )

    def _level(self, silence: _Silence) -> float:
        return float(silence.missing / (self.activities.total("deaths").sum() + silence.missing))

    def _for_key(
        self, key: str, day: dt.date, finding: Finding, silence: _Silence, reserve: float = 0.0
    ) -> Finding | MissingKey:
        level = self._level(silence)
        if getattr(self.source, key) is None:
            sized = replace(finding, effect=Effect(level, float(reserve) or None))
            return MissingKey("policies", self.rank, key, day, sized)
        # What the study states stands, but its reader must know.
        return replace(finding, level=Level.ALERT) if level > MATERIAL_EFFECT else finding

    def _rounded(self, day: int, silence: _Silence, step: int) -> dt.date:
        """The turn of the year or of the month, if so few events could well fall in between."""
        date = self.activities.date(day + (step > 0))
        turns = [date.replace(month=1, day=1), date.replace(day=1)]
        if step > 0:
            eve = date - dt.timedelta(1)
            turns = [
                dt.date(eve.year + 1, 1, 1),
                (eve.replace(day=28) + dt.timedelta(4)).replace(day=1),
            ]
        a_day = (silence.expected + silence.exits) / (silence.days.stop - silence.days.start)
        near = (turn for turn in turns if abs((turn - date).days) * a_day <= _EVENTS_IN_ROUNDING)
        return next(near, date) - dt.timedelta(step > 0)
