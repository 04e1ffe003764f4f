"""The report's section on deaths incurred but not reported (IBNR), and on their triangle."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from qxflow.core.conventions import Z_95
from qxflow.core.messages import Message
from qxflow.late_claims.chain_ladder import Development
from qxflow.release.run_results import Results
from qxflow.report.blocks import Block, Chart, Column, Grid, Paragraph, Section, Series

_CORNER = 13  # periods and delays of the triangle that fit on a page
_MOST_CHARTED = 6
_NEARLY_ALL = 0.995


def section(results: Results) -> Section | None:
    developed = results.developed
    if (development := developed.development) is None:
        return None
    months, groups = developed.period_months, developed.groups
    blocks: list[Block] = [
        *_summary(results, development),
        _share_chart(development, groups, months),
        _year_chart(developed.experience.totals("year")),
        _triangle(development, months),
        _factors(development, months),
    ]
    if groups:
        blocks.append(_groups(groups))
    return Section(Message("Late claims"), blocks)


def _summary(results: Results, development: Development) -> Iterator[Paragraph]:
    experience, settings = results.developed.experience, results.study.late_claims
    late, reported = (experience.total(name) for name in ("late_deaths", "deaths"))
    yield Paragraph(
        Message(
            "An estimated {late:,.1f} deaths were incurred but not reported (IBNR) on {as_of}. "
            "They add {added:.1%} to the reported count of {reported:,.0f}, and every rate allows "
            "for them. That estimate leaves the level of mortality uncertain by {margin:.1%}, "
            "which the intervals include.",
            late=late,
            as_of=results.consolidated.as_of,
            added=late / reported,
            reported=reported,
            margin=Z_95 * experience.level_variance**0.5,
        )
    )
    if settings.late_deaths == "reported":
        method = Message("IBNR deaths are those reported, times (1 / completion factor - 1).")
    else:
        method = Message(
            "IBNR deaths are each age's rate times the exposure whose deaths are not yet known, "
            "which is steadier than scaling up the few deaths of the last periods."
        )
    yield Paragraph(
        Message(
            "{method} The chain ladder alone, on all dated deaths together, gives {late:,.1f} "
            "with Mack's standard error of {error:,.1f}.",
            method=method,
            late=development.total_late,
            error=development.standard_error,
        ),
        "muted",
    )
    yield Paragraph(
        Message(
            "Nobody knows yet which lives these are, so they are still exposed and their "
            "contracts still in force. This lowers the latest rates at the oldest ages a little. "
            "A reserve includes their annuities, and leaves out the death benefits already due."
        )
    )


def _share_chart(development: Development, groups: dict[str, Development], months: int) -> Chart:
    shown = groups if 0 < len(groups) <= _MOST_CHARTED else {"": development}
    delays = max(int((ladder.share_known < _NEARLY_ALL).sum()) for ladder in shown.values()) + 3
    series = []
    for colour, (label, ladder) in enumerate(shown.items()):
        share = ladder.share_known[:delays]
        series.append(Series("line", months * np.arange(len(share)), share, label, colour=colour))
    return Chart(
        Message("Completion factors: the share of deaths known"),
        Message("Months after the end of the period of death"),
        Message("Completion factor"),
        series,
        percent_y=True,
    )


def _year_chart(years: pl.DataFrame) -> Chart:
    labels = years["year"].cast(pl.String).to_list()
    series = [
        Series("bars", labels, years["deaths"].to_numpy(), Message("Reported"), colour="grey"),
        Series("bars", labels, years["late_deaths"].to_numpy(), Message("IBNR"), colour=0),
    ]
    return Chart(
        Message("Deaths by year"), Message("Year"), Message("Deaths"), series, stacked=True
    )


def _triangle(development: Development, months: int) -> Grid:
    triangle = development.triangle
    delays = triangle.delays[:_CORNER]
    rows = [
        [period, *counts[:_CORNER], late]
        for period, counts, late in zip(
            triangle.periods, triangle.cumulative, development.late, strict=True
        )
    ]
    columns = [
        Column(Message("Period to")),
        *(Column(str(months * delay), ",.0f") for delay in delays),
        Column(Message("To come"), ",.1f"),
    ]
    note = Message(
        "Periods shown: the last {shown} of {periods}. A blank is unknown, or in the future.",
        shown=len(rows[-_CORNER:]),
        periods=len(rows),
    )
    title = Message("Deaths reported, by period of death and months since its end")
    return Grid(title, columns, rows[-_CORNER:], note)


def _factors(development: Development, months: int) -> Grid:
    by_delay = development.by_delay().with_columns(pl.col("delay") * months)
    developing = np.flatnonzero(development.factors != 1).max(initial=-1) + 2
    columns = [
        Column(Message("Months")),
        Column(Message("Factor to the next delay"), ".4f"),
        Column(Message("Completion factor"), ".2%"),
    ]
    return Grid(Message("Development factors"), columns, by_delay[:developing].rows(), folded=True)


def _groups(groups: dict[str, Development]) -> Grid:
    columns = [
        Column(Message("Group")),
        Column(Message("Reported deaths"), ",.0f"),
        Column(Message("Known by the end of their period"), ".1%"),
        Column(Message("To come"), ",.1f"),
        Column(Message("Standard error"), ",.1f"),
    ]
    rows = [
        [label, d.triangle.latest.sum(), d.share_known[0], d.total_late, d.standard_error]
        for label, d in groups.items()
    ]
    return Grid(Message("Groups developed apart"), columns, rows, folded=len(rows) > _CORNER)
