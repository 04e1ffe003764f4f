"""Checks on the portfolio as a whole: heaped dates, years that jump, months without deaths."""

import numpy as np
import polars as pl
from scipy import special

from qxflow.core.messages import Message, Plural
from qxflow.quality.result import Measure

_HEAP_ROWS, _HEAP_RATIO, _CHANCE = 10, 5, 1e-7
_NEIGHBOURING_DAYS = 365
_DATES_NAMED = 5
_JUMP_RATIO, _JUMP_Z, _JUMP_LIVES = 1.5, 4, 100
_QUIET_DAYS, _COMPARED_DAYS = 90, 730


def heaps(by_date: pl.DataFrame) -> pl.DataFrame:
    """The rows of `date, rows` that hold far more than the days of the year around them."""
    if by_date.is_empty():
        return by_date
    by_date = by_date.sort("date")
    days = by_date["date"].cast(pl.Int32).to_numpy()
    rows = by_date["rows"].to_numpy()
    running = np.concatenate([[0], np.cumsum(rows)])
    first = np.maximum(days - _NEIGHBOURING_DAYS // 2, days[0])
    last = np.minimum(days + _NEIGHBOURING_DAYS // 2, days[-1])
    around = running[np.searchsorted(days, last, "right")] - running[np.searchsorted(days, first)]
    usual = (around - rows + 1) / np.maximum(last - first, 30)
    unlikely = special.pdtrc(rows - 1, usual) < _CHANCE
    return by_date.filter((rows >= _HEAP_ROWS) & (rows > _HEAP_RATIO * usual) & unlikely)


def heaped_deaths(by_date: pl.DataFrame) -> Measure:
    """A heap holds at least ten deaths, so its date is nobody's own and can be named."""
    heaped = heaps(by_date)
    largest = heaped.sort("rows", "date", descending=[True, False]).head(_DATES_NAMED)
    items = [Message("{rows:,} on {date}", **row) for row in largest.iter_rows(named=True)]
    if others := heaped.height - largest.height:
        items.append(
            Plural("and {dates:,} other date", "and {dates:,} other dates", others, dates=others)
        )
    detail = Message("{items}", items=items) if items else None
    count, total = int(heaped["rows"].sum()), int(by_date["rows"].sum())
    return Measure("heaped_deaths", count, total, detail=detail)


def jumps(by_year: pl.DataFrame) -> list[Measure]:
    """From `year, lives, exposure, deaths`, where `lives` is the mean number exposed."""
    now = by_year.sort("year").with_columns(pl.all().shift().name.suffix("_before"))[1:]
    if now.is_empty():
        return []
    size = pl.max_horizontal("lives", "lives_before")
    exposure = (size > _JUMP_LIVES) & (
        size > _JUMP_RATIO * pl.min_horizontal("lives", "lives_before")
    )
    # Given both years' deaths, this year's are binomial if the rate has not changed.
    both = pl.col("deaths") + pl.col("deaths_before")
    share = pl.col("exposure") / (pl.col("exposure") + pl.col("exposure_before"))
    z = ((pl.col("deaths") - both * share) / (both * share * (1 - share)).sqrt()).fill_nan(0)
    ratio = pl.col("deaths") * (1 - share) / (pl.col("deaths_before") * share)
    deaths = (z.abs() > _JUMP_Z) & (ratio.log().abs() > np.log(_JUMP_RATIO))
    measures = []
    for check, condition in {"exposure_jump": exposure, "deaths_jump": deaths}.items():
        years = now.filter(condition)["year"].to_list()
        detail = Message("in {years}", years=years) if years else None
        measures.append(Measure(check, len(years), now.height, detail=detail))
    return measures


def deathless_ends(daily: pl.DataFrame) -> Measure:
    """From each day's `exposed` and `deaths`: the days by which the window outruns its deaths."""
    first, last = _quiet_days(daily), _quiet_days(daily.reverse())
    ends = [Message("the first {days:,}", days=first)] if first else []
    ends += [Message("the last {days:,}", days=last)] if last else []
    detail = Message("{items}", items=ends) if ends else None
    return Measure("deathless_ends", first + last, daily.height, detail=detail)


def _quiet_days(daily: pl.DataFrame) -> int:
    """The days before the first death, if the two years that follow show that it is no chance."""
    deaths, exposed = daily["deaths"].to_numpy(), daily["exposed"].to_numpy()
    days = np.flatnonzero(deaths)
    # Deaths dated by year or quarter leave such gaps everywhere.
    if not len(days) or days[0] <= np.diff(days).max(initial=_QUIET_DAYS):
        return 0
    until = days[0] + _COMPARED_DAYS
    chance = (1 - exposed[: days[0]].sum() / exposed[:until].sum()) ** deaths[:until].sum()
    return int(days[0]) if chance < _CHANCE else 0
