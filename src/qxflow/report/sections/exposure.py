"""How much was observed, at which ages and in which years."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.messages import Message, Text
from qxflow.core.segments import split
from qxflow.release.run_results import Results
from qxflow.report.blocks import Block, Chart, Column, Grid, Paragraph, Section, Series

_MOST_CHARTED = 6  # segments; with more, the charts show them together
_MOST_UNFOLDED = 12
_TOTALS = pl.col("exposure", "deaths", "late_deaths").sum()


def section(results: Results) -> Section | None:
    experience = results.developed.experience
    if not experience.sampled:
        return None
    cells = experience.frame
    segments = {s.label: rows for s, rows in split(cells, experience.segments).items()}
    blocks: list[Block] = list(_summary(results))
    if len(segments) > 1:
        blocks.append(_totals(Message("By segment"), Message("Segment"), segments, cells))
    charted = segments if 1 < len(segments) <= _MOST_CHARTED else {"": cells}
    blocks += [
        _by_age(charted, "exposure", Message("Exposure by age"), Message("Years lived")),
        _by_age(charted, "deaths", Message("Reported deaths by age"), Message("Deaths")),
    ]
    if experience.has_years:
        years = {
            str(year): rows
            for (year,), rows in sorted(cells.partition_by("year", as_dict=True).items())
        }
        blocks.append(_totals(Message("By calendar year"), Message("Year"), years, cells))
    return Section(Message("Exposure"), blocks)


def _summary(results: Results) -> Iterator[Paragraph]:
    cells, study = results.developed.experience.frame, results.study
    by_age = cells.group_by("age").agg(_TOTALS).sort("age")
    reached = by_age["deaths"].cum_sum() / by_age["deaths"].sum()
    yield Paragraph(
        Message(
            "The study observes {exposure:,.0f} years of life and {deaths:,.0f} deaths, at ages "
            "{first} to {last}. Nine deaths in ten fall between ages {young} and {old}.",
            exposure=cells["exposure"].sum(),
            deaths=cells["deaths"].sum(),
            first=by_age["age"][0],
            last=by_age["age"][-1],
            young=by_age.filter(reached > 0.05)["age"][0],
            old=by_age.filter(reached >= 0.95)["age"][0],
        )
    )
    if reporting := results.exposed.reporting:
        window = reporting.window.within(reporting.window.start.year, cells["year"].sort()[-1])
        text = Message(
            "Each life counts on every day of its cover from {start} to {end}, at its age last "
            "birthday. A year is 365.25 days.",
            start=window.start,
            end=window.end,
        )
        yield Paragraph(text, "muted")
    if study.select_years:
        text = Message("Years of cover left out after entry: {years}.", years=study.select_years)
        yield Paragraph(text, "muted")


def _totals(
    title: Message, label: Message, parts: dict[str, pl.DataFrame], cells: pl.DataFrame
) -> Grid:
    def row(name: Text, rows: pl.DataFrame) -> list[object]:
        exposure, deaths, late = rows.select(_TOTALS).row(0)
        if not exposure:
            return [name, exposure, deaths, late, None, None]
        middle = pl.col("age") + (pl.col("width") if "width" in rows else 1) / 2
        age = rows.select((middle * pl.col("exposure")).sum()).item() / exposure
        return [name, exposure, deaths, late, 1000 * (deaths + late) / exposure, age]

    columns = [
        Column(label),
        Column(Message("Years lived"), ",.0f"),
        Column(Message("Reported deaths"), ",.0f"),
        Column(Message("Late deaths"), ",.1f"),
        Column(Message("Deaths per 1,000 years"), ",.2f"),
        Column(Message("Mean age"), ".1f"),
    ]
    rows = [*(row(name, part) for name, part in parts.items()), row(Message("All"), cells)]
    if not cells["late_deaths"].sum():
        del columns[3]
        rows = [values[:3] + values[4:] for values in rows]
    return Grid(title, columns, rows, strong_rows=[len(parts)], folded=len(parts) > _MOST_UNFOLDED)


def _by_age(parts: dict[str, pl.DataFrame], column: str, title: Message, unit: Message) -> Chart:
    series = []
    for colour, (label, rows) in enumerate(parts.items()):
        by_age = rows.group_by("age").agg(_TOTALS).sort("age")
        ages, values = by_age["age"].to_numpy(), by_age[column].to_numpy()
        series.append(Series("line", ages, values, label, colour=colour))
    return Chart(title, Message("Age"), unit, series)
