"""The few figures that open the report and close the terminal's output."""

import math

from qxflow.messages import Message
from qxflow.report.blocks import Column, Grid, KeyFigure
from qxflow.results import QualityResults, Results
from qxflow.table import Table
from qxflow.valuation.values import life_expectancy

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


def key_figures(results: Results) -> list[KeyFigure]:
    figures = data_figures(results)
    experience = results.developed.experience
    if experience.sampled:
        frame = experience.frame
        late = frame["late_deaths"].sum() if "late_deaths" in frame.columns else 0
        note = Message("and {late:,.0f} not yet reported", late=late) if late >= 0.5 else ""
        figures += [
            KeyFigure(Message("Years of exposure"), frame["exposure"].sum(), ",.0f"),
            KeyFigure(Message("Deaths"), frame["deaths"].sum(), ",.0f", note),
        ]
    return figures + reserve_figures(results)


def reserve_figures(results: Results) -> list[KeyFigure]:
    headline = results.valued.headline
    if headline is None or not headline.valued:
        return []
    label = Message("Reserve, single-premium") if headline.single_premium else Message("Reserve")
    note = (
        Message(
            "{valued:,} contracts; {left:,} not valued",
            valued=headline.valued,
            left=headline.not_valued,
        )
        if headline.not_valued
        else Message("{valued:,} contracts", valued=headline.valued)
    )
    figures = [KeyFigure(label, headline.reserve, ",.0f", note)]
    risk = results.valued.risk
    if risk and (found := risk.estimation) and math.isfinite(found.relative_error):
        error = Message("± {error:.2%}", error=found.relative_error)
        note = Message("{lower:,.0f} to {upper:,.0f}", lower=found.lower, upper=found.upper)
        figures.append(KeyFigure(Message("Its 95% interval"), error, note=note))
    if (gap := headline.gap) is not None and gap.experience:
        note = Message(
            "{share:+.1%} on the same {contracts:,} contracts",
            share=gap.gap / abs(gap.experience),
            contracts=gap.policies,
        )
        figures.append(KeyFigure(Message("On the reference"), gap.reference, ",.0f", note))
    return figures


def life_expectancies(results: Results) -> Grid:
    """At usual ages that rest on data, on the table that values the contracts."""
    closures = results.closed.segments
    fits = [results.projected.segments.get(s) or results.graduated.segments[s] for s in closures]
    spans = [fit.table for fit in fits]
    youngest, oldest = max(t.first_age for t in spans), max(t.last_age for t in spans)
    ages = [age for age in _USUAL_AGES if youngest <= age <= oldest] or [youngest]
    year = results.study.period
    rows = [
        [
            segment.text,
            fit.selected.method,
            f"{fit.table.first_age}-{fit.table.last_age}",
            *(_expectancy(closure.basis, age, year) for age in ages),
        ]
        for (segment, closure), fit in zip(closures.items(), fits, strict=True)
    ]
    columns = [
        Column(Message("Segment")),
        Column(Message("Method")),
        Column(Message("Ages fitted")),
    ]
    columns += [Column(Message("At {age}", age=age), ".2f") for age in ages]
    title = (
        Message("Curtate life expectancy, by generation, in {year}", year=year)
        if results.projected.segments
        else Message("Curtate life expectancy")
    )
    return Grid(title, columns, rows)


def _expectancy(table: Table, age: int, year: int) -> float | None:
    if not table.closed or not table.rates(age, year) >= 0:
        return None
    return float(life_expectancy(table, age, year=year))
