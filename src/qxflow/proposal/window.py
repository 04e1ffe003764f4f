"""A window to propose: the latest whole years in which deaths seem to be recorded."""

import datetime as dt
from collections import Counter

MAX_YEARS = 10


def propose_window(deaths: Counter[dt.date], today: dt.date) -> tuple[dt.date, dt.date]:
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
    return dt.date(max(first + starts_late, last - MAX_YEARS + 1), 1, 1), dt.date(last, 12, 31)
