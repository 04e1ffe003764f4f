"""A snapshot's date, from the name of its file."""

import calendar
import datetime as dt
import re

from qxflow.core.errors import InputError

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_DAY = r"(?P<day>0[1-9]|[12]\d|3[01])"
# From the most precise. A date in the middle of a month must have its year first.
_SHAPES = (
    (_YEAR, _MONTH, _DAY),
    (r"(?P<day>1[3-9]|2\d|3[01])", _MONTH, _YEAR),
    (_MONTH, r"(?P<day>1[3-9]|2\d|3[01])", _YEAR),
    (r"(?P<day>01)", r"(?P<month>01)", _YEAR),
    (r"(?P<unclear>\d\d)", r"\d\d", _YEAR),
    (_YEAR, _MONTH),
    (_MONTH, _YEAR),
    (_YEAR,),
)


def date_in_name(name: str) -> dt.date:
    """A year or a month stands for its last day. The file's own name comes before its folder's."""
    for part in reversed(re.split(r"[/\[]", name)):
        for shape in _SHAPES:
            pattern = rf"(?<!\d){'[-_. ]?'.join(shape)}(?!\d)"
            dates = {_date(match.groupdict()) for match in re.finditer(pattern, part)}
            if len(dates) > 1 or None in dates:
                raise _unclear(name)
            if date := next(iter(dates), None):
                return date
    raise _unclear(name)


def _date(parts: dict[str, str]) -> dt.date | None:
    year, month = int(parts["year"]), int(parts.get("month", 12))
    last = calendar.monthrange(year, month)[1]
    day = int(parts.get("day", last))
    return None if "unclear" in parts or day > last else dt.date(year, month, day)


def _unclear(name: str) -> InputError:
    return InputError(
        f"The name of {name} does not give one clear date.",
        "Put one in it, as in 2025 or 2025-12-31, or write the date as `snapshot_date`.",
    )
