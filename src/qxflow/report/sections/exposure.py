"""The report's section on how much was observed, at which ages and in which years."""

from collections.abc import Iterator

from qxflow.core.experience import Experience
from qxflow.core.messages import Message, Plural, Text
from qxflow.release.run_results import Results
from qxflow.report.blocks import Block, Chart, Column, Grid, Paragraph, Section, Series

_MOST_CHARTED = 6  # segments; with more, the charts show them together
_MOST_UNFOLDED = 12


def section(results: Results) -> Section | None:
    experience = results.developed.experience
    if not experience.sampled:
        return None
    segments = {segment.label: part for segment, part in experience.by_segment().items()}
    blocks: list[Block] = list(_summary(results))
    if len(segments) > 1:
        blocks.append(_totals(Message("By segment"), Message("Segment"), segments, experience))
    charted = segments if 1 < len(segments) <= _MOST_CHARTED else {"": experience}
    blocks += [
        _by_age(charted, "exposure", Message("Exposure by age"), Message("Years lived")),
        _by_age(charted, "deaths", Message("Reported deaths by age"), Message("Deaths")),
    ]
    if experience.has_years:
        years = {str(y): experience.within(year=[y]) for y in experience.totals("year")["year"]}
        blocks.append(_totals(Message("By calendar year"), Message("Year"), years, experience))
    return Section(Message("Exposure"), blocks)


def _summary(results: Results) -> Iterator[Paragraph]:
    experience, study = results.developed.experience, results.study
    by_age, deaths = experience.totals("age"), experience.total("deaths")
    reached = by_age["deaths"].cum_sum() / by_age["deaths"].sum()
    yield Paragraph(
        Plural(
            "The study observes {exposure:,.0f} years of life and {deaths:,.0f} death, at ages "
            "{first} to {last}.",
            "The study observes {exposure:,.0f} years of life and {deaths:,.0f} deaths, at ages "
            "{first} to {last}. Nine deaths in ten fall between ages {young} and {old}.",
            deaths,
            exposure=experience.total("exposure"),
            deaths=deaths,
            first=by_age["age"][0],
            last=by_age["age"][-1],
            young=by_age.filter(reached > 0.05)["age"][0],
            old=by_age.filter(reached >= 0.95)["age"][0],
        )
    )
    if reporting := results.exposed.reporting:
        last_year = experience.totals("year")["year"][-1]
        window = reporting.window.within(reporting.window.start.year, last_year)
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
    title: Message, label: Message, parts: dict[str, Experience], whole: Experience
) -> Grid:
    def row(name: Text, part: Experience) -> list[object]:
        exposure, deaths, late = map(part.total, ("exposure", "deaths", "late_deaths"))
        if not exposure:
            return [name, exposure, deaths, late, None, None]
        middle = part.column("age") + part.column("width") / 2
        age = float((middle * part.column("exposure")).sum()) / exposure
        return [name, exposure, deaths, late, 1000 * (deaths + late) / exposure, age]

    columns = [
        Column(label),
        Column(Message("Years lived"), ",.0f"),
        Column(Message("Reported deaths"), ",.0f"),
        Column(Message("IBNR deaths"), ",.1f"),
        Column(Message("Deaths per 1,000 years"), ",.2f"),
        Column(Message("Mean age"), ".1f"),
    ]
    rows = [*(row(name, part) for name, part in parts.items()), row(Message("All"), whole)]
    if not whole.total("late_deaths"):
        del columns[3]
        rows = [values[:3] + values[4:] for values in rows]
    return Grid(title, columns, rows, strong_rows=[len(parts)], folded=len(parts) > _MOST_UNFOLDED)


def _by_age(parts: dict[str, Experience], column: str, title: Message, unit: Message) -> Chart:
    series = []
    for colour, (label, part) in enumerate(parts.items()):
        by_age = part.totals("age")
        ages, values = by_age["age"].to_numpy(), by_age[column].to_numpy()
        series.append(Series("line", ages, values, label, colour=colour))
    return Chart(title, Message("Age"), unit, series)
