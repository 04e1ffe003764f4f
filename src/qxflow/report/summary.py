"""The few figures that open the report and close the terminal's output."""

from qxflow.closure.life_table import ahead, share_on_closed_ages
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.release.run_results import QualityResults, Results
from qxflow.report.blocks import Column, Grid, KeyFigure
from qxflow.valuation.values import expectancy

_USUAL_AGES = (0, 40, 65, 80)


def data_figures(results: QualityResults) -> list[KeyFigure]:
    consolidated = results.consolidated
    rows = consolidated.rows
    quarantined = rows.filter(rows["outcome"].str.starts_with("quarantined"))["rows"].sum()
    figures = [
        KeyFigure(
            Message("Rows read"),
            rows["rows"].sum(),
            ",",
            Message("{rows:,} quarantined", rows=quarantined),
        )
    ]
    if consolidated.lives is not None:
        figures.append(KeyFigure(Message("Lives"), consolidated.lives, ","))
    return figures


def experience_figures(results: Results) -> list[KeyFigure]:
    figures = data_figures(results)
    experience = results.developed.experience
    if experience.sampled:
        late = experience.total("late_deaths")
        note = (
            Message("and {late:,.0f} incurred but not reported", late=late) if late >= 0.5 else ""
        )
        figures += [
            KeyFigure(Message("Years of exposure"), experience.total("exposure"), ",.0f"),
            KeyFigure(Message("Deaths"), experience.total("deaths"), ",.0f", note),
        ]
    return figures


def life_expectancies(results: Results) -> Grid:
    """At usual ages that rest on data, on the table that values the contracts."""
    closures = results.closed.segments
    labels, spans = zip(*(_model(results, segment) for segment in closures), strict=True)
    youngest, oldest = max(t.first_age for t in spans), max(t.last_age for t in spans)
    ages = [age for age in _USUAL_AGES if youngest <= age <= oldest] or [youngest]
    year, told = results.study.period, 65 if 65 in ages else ages[-1]
    rows = [
        [
            segment.text,
            label,
            f"{span.first_age}-{span.last_age}",
            *(_expectancy(closure.basis, age, year) for age in ages),
            _closed_share(closure.basis, told, year),
        ]
        for (segment, closure), label, span in zip(closures.items(), labels, spans, strict=True)
    ]
    columns = [
        Column(Message("Segment")),
        Column(Message("Method")),
        Column(Message("Ages fitted")),
    ]
    columns += [Column(Message("At {age}", age=age), ".2f") for age in ages]
    columns.append(Column(Message("From the closure, at {age}", age=told), ".0%"))
    title = (
        Message("Curtate life expectancy, by generation, in {year}", year=year)
        if results.projected.segments
        else Message("Curtate life expectancy")
    )
    return Grid(title, columns, rows)


def _model(results: Results, segment: Segment) -> tuple[str, Table]:
    """The label of the fit behind the reserves, and its table before closure."""
    if projection := results.projected.segments.get(segment):
        return projection.evidence.comparison.winner.label, projection.table
    graduation = results.graduated.segments[segment]
    return graduation.comparison.winner.label, graduation.table


def _expectancy(table: Table, age: int, year: int) -> float | None:
    if not table.closed or not table.rates(age, year) >= 0:
        return None
    return float(expectancy(table, age, year=year))


def _closed_share(table: Table, age: int, year: int) -> float | None:
    if _expectancy(table, age, year) is None:
        return None
    return float(share_on_closed_ages(ahead(table, age, year))[0])
