"""A valuation date too far from the data for them to say anything of it."""

import datetime as dt
from collections.abc import Iterator

from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.experience import Experience
from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message

# Extracts soon stop saying who is in force. A table serves other contracts for longer.
_YEARS_FROM_EXTRACTS, _YEARS_FROM_TABLE = 2, 10
# About how much mortality changes in a year.
_DRIFT = 0.02


def far_from_extracts(date: dt.date, start: dt.date, as_of: dt.date) -> Iterator[Finding]:
    """For contracts that are taken from the policies observed."""
    return _far(date, start, as_of, _YEARS_FROM_EXTRACTS)


def far_from_table(date: dt.date, experience: Experience, period: int) -> Iterator[Finding]:
    """For a separate file of contracts, or none. An old table may well serve a later period."""
    years = [period, *(experience.column("year").unique() if experience.has_years else ())]
    first, last = dt.date(min(years), 1, 1), dt.date(max(years), 12, 31)
    return _far(date, first, last, _YEARS_FROM_TABLE)


def _far(date: dt.date, first: dt.date, last: dt.date, limit: int) -> Iterator[Finding]:
    years = max(date - last, first - date).days / DAYS_A_YEAR
    if round(years, 1) > limit:
        text = Message(
            "Contracts are valued at the end of {date}, {years:.1f} years away from what the study "
            "covers: {first} to {last}.",
            date=date,
            years=years,
            first=first,
            last=last,
        )
        yield Finding("valuation_far_from_data", text, effect=Effect(1 - (1 - _DRIFT) ** years))
