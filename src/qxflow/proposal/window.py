"""A window to propose: the latest whole years in which deaths seem to be recorded."""

import datetime as dt
from collections import Counter

from scipy import special

MAX_YEARS = 10
_YEARS_COMPARED, _SHORT, _CHANCE = 5, 0.85, 0.01


def propose_window(
    deaths: Counter[dt.date], today: dt.date, arrivals: Counter[int] | None = None
) -> tuple[dt.date, dt.date]:
    """`arrivals` are each year's entries less its exits."""
    by_year: Counter[int] = Counter()
    for date, count in deaths.items():
        by_year[date.year] += count
    # Mistyped years, and those of which the extract keeps only a trace, have far fewer.
    [(busiest, most)] = by_year.most_common(1)
    thin = most / 4 if most >= 20 else 0

    def reach(step: int) -> int:
        year = busiest
        while by_year[year + step] > thin or by_year[year + 2 * step] > thin:
            year += step
        return year

    first, last = reach(-1), reach(1)
    dates = [date for date in deaths if first <= date.year <= last]
    start, end = dt.date(first, 1, 1), dt.date(last, 12, 31)
    # Five deaths' worth of days without any shows that the extract starts or stops there.
    silence = dt.timedelta(max(31, 5 * 365 * (last - first + 1) / len(dates)))
    starts_late = min(dates) - start > silence
    ends_early = end - max(dates) > silence or end > today
    if first + starts_late > last - ends_early:
        return min(dates) if starts_late else start, max(dates) if ends_early else end
    last -= ends_early
    while _incomplete(
        last, range(max(first + starts_late, last - _YEARS_COMPARED), last), by_year, arrivals
    ):
        last -= 1
    return dt.date(max(first + starts_late, last - MAX_YEARS + 1), 1, 1), dt.date(last, 12, 31)


def _incomplete(
    year: int, earlier: range, deaths: Counter[int], arrivals: Counter[int] | None
) -> bool:
    """Whether its deaths fall well short of the years before, even for the lives then in force."""
    if len(earlier) < 2:
        return False
    moves = (arrivals or Counter()).items()
    in_force = {
        each: max(sum(net * ((when < each) + (when == each) / 2) for when, net in moves), 1)
        for each in (*earlier, year)
    }
    size = min(in_force[year] / sum(in_force[each] for each in earlier), 1 / len(earlier))
    before = sum(deaths[each] for each in earlier)
    chance = special.bdtr(deaths[year], deaths[year] + before, size / (1 + size))
    return deaths[year] < _SHORT * size * before and chance < _CHANCE
