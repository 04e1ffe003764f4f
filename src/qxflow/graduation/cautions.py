"""The findings on one segment's graduation: few deaths, wide bands, falling rates, a trend."""

from collections.abc import Iterator

from qxflow.core.findings import Effect, Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.spans import written
from qxflow.graduation.bands import crude_hazard
from qxflow.graduation.coherence import falling_ages, old_age_fall
from qxflow.graduation.registry import DEFAULT_METHOD, GRADUATIONS
from qxflow.graduation.result import SegmentGraduation

_FEW_DEATHS = 100
_FASTEST_TREND = 0.05  # a year
_USUAL_BAND = 5
_THINNING = 0.5  # the hazard over a whole band


def cautions(graduation: SegmentGraduation) -> Iterator[Finding]:
    yield from graduation.comparison.findings
    for check in (_few_deaths, _wide_bands, _fall, _trend):
        if (finding := check(graduation)) is not None:
            yield finding


def _few_deaths(graduation: SegmentGraduation) -> Finding | None:
    cells = graduation.selected.cells
    if not cells.sampled or cells.deaths.sum() >= _FEW_DEATHS:
        return None
    deaths = float(cells.deaths.sum())
    message = Plural(
        "The table rests on the information of only {deaths:,.0f} death, so its level is "
        "uncertain by about {error:.0%}.",
        "The table rests on the information of only {deaths:,.0f} deaths, so its level is "
        "uncertain by about {error:.0%}.",
        deaths,
        deaths=deaths,
        error=2 / deaths**0.5,
    )
    return Finding("few_deaths", message, effect=Effect(level=2 / deaths**0.5))


def _wide_bands(graduation: SegmentGraduation) -> Finding | None:
    cells = graduation.selected.cells
    wide = (cells.widths > _USUAL_BAND) & (crude_hazard(cells) > _THINNING)
    if not cells.sampled or not wide.any():
        return None
    message = Message(
        "The bands {bands} are wide and old, so their rates depend on how their lives are spread "
        "among their ages. That is interpolated from the neighbouring bands.",
        bands=[
            f"{x}-{x + n - 1}" for x, n in zip(cells.ages[wide], cells.widths[wide], strict=True)
        ],
    )
    return Finding("wide_bands", message)


def _fall(graduation: SegmentGraduation) -> Finding | None:
    selected = graduation.selected
    finding = old_age_fall(selected.table())
    if finding is None and selected.method != DEFAULT_METHOD:
        # A law that can only rise would hide what the data do.
        free = GRADUATIONS.call(DEFAULT_METHOD, selected.cells)
        finding = old_age_fall(free.table()) if free.converged else None
    if finding is None and (ages := falling_ages(selected.table())):
        message = Message("The fitted rates do not rise at ages {ages}.", ages=written(ages))
        finding = Finding("rates_dip", message)
    return finding


def _trend(graduation: SegmentGraduation) -> Finding | None:
    trend = graduation.trend
    if trend is None or not trend.significant or graduation.improvement is not None:
        return None
    date = graduation.selected.cells.date
    message = Message(
        "Mortality changed by {change:+.1%} a year over the pooled years, so the period table "
        "describes {date:.1f}, not today.",
        change=trend.change,
        date=date,
    )
    years_old = graduation.experience.column("year").to_numpy().max() + 1 - date
    effect = Effect(level=(1 + trend.change) ** years_old - 1)
    if abs(trend.change) <= _FASTEST_TREND:
        return Finding("trend", message, effect=effect)
    remedy = Message(
        "No population's mortality moves so fast, so do not carry this trend on. Look for deaths "
        "missing from the first or the last years, or for a change in who is insured."
    )
    return Finding("trend", message, remedy=remedy, effect=effect)
