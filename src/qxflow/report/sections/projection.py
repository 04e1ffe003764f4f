"""The projection: what it expects of the future, and how it stands beside the reference."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.conventions import hazard_to_qx
from qxflow.core.messages import Message, Plural, in_a_row
from qxflow.core.table import Table
from qxflow.projection.cautions import pace
from qxflow.projection.positioning import Positioned
from qxflow.projection.result import Evidence, SegmentProjection
from qxflow.projection.uncertainty import headline_age
from qxflow.release.run_results import Results
from qxflow.report.blocks import (
    Block,
    Chart,
    Formula,
    Heading,
    HeatMap,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Rule,
    Section,
    Series,
)
from qxflow.report.sections import projection_evidence
from qxflow.valuation.values import expectancy

_MOST_CHARTED = 4  # segments; the others get their words and tables alone
_YEARS_SHOWN = 50
_LATER = 30


def section(results: Results) -> Section | None:
    projections = results.projected.segments
    if not projections:
        return None
    deaths = {s: p.selected.model.observed.deaths.sum() for s, p in projections.items()}
    charted = sorted(deaths, key=lambda segment: -deaths[segment])[:_MOST_CHARTED]
    blocks: list[Block] = []
    for segment, projection in projections.items():
        closure, evidence = results.closed.segments[segment], projection.evidence
        if segment.columns:
            blocks.append(Heading(segment.label))
        blocks.append(Paragraph(in_a_row(_summary(projection, evidence))))
        blocks.append(Formula(projection.selected.formula))
        blocks.append(_key_figures(projection, closure.basis, results.study.valuation_date.year))
        if segment in charted:
            blocks += _outlook(projection, evidence, closure.basis, closure.references)
            blocks += projection_evidence.charts(projection.selected, evidence, _shown(projection))
        blocks += projection_evidence.grids(projection.selected, evidence)
    return Section(Message("Projection"), blocks)


def _summary(projection: SegmentProjection, evidence: Evidence) -> Iterator[Message]:
    model, years = projection.selected.model, _years(projection.table)
    yield evidence.comparison.reason
    yield Message(
        "It is fitted at ages {first_age} to {last_age} on the years {first} to {last}, and "
        "carried on to {until}.",
        first_age=model.ages[0],
        last_age=model.ages[-1],
        first=years[0],
        last=model.observed.last_year,
        until=years[-1],
    )
    if (found := pace(model)) is not None:
        yield Message(
            "Mortality changed by {observed:+.1%} a year in the data since {first}, and is "
            "projected to change by {projected:+.1%} a year over the next ten.",
            observed=-found.observed,
            first=found.first_year,
            projected=-found.projected,
        )
    if isinstance(model, Positioned):
        yield Message(
            "The trend is that of {names}, which the intervals take as certain.",
            names=[table.name for table in model.references],
        )
    elif not model.indices:
        yield Message("The intervals take the shape of the trend as certain.")
    if not model.observed.sampled:
        yield Message("A published table has no sampling error: only its trend is uncertain.")


def _key_figures(projection: SegmentProjection, surface: Table, today: int) -> KeyFigures:
    age, years = _age(projection, surface), _years(surface)
    now = np.clip([today], years[0], years[-1])
    period, cohort = (
        _period_expectancy(surface, age, now)[0],
        _cohort_expectancy(surface, age, now)[0],
    )
    values = {"age": age, "year": int(now[0])}
    return KeyFigures(
        [
            KeyFigure(
                Message("Period life expectancy"),
                period,
                ".1f",
                Message("complete, at {age}, at the rates of {year}", **values),
            ),
            KeyFigure(
                Message("Cohort life expectancy"),
                cohort,
                ".1f",
                Message("complete, of a life aged {age} in {year}", **values),
            ),
            KeyFigure(
                Message("Gain from future improvement"), cohort - period, "+.1f", _measure(surface)
            ),
        ]
    )


def _outlook(
    projection: SegmentProjection, evidence: Evidence, surface: Table, references: Sequence[Table]
) -> Iterator[Block]:
    table, years = projection.table, _shown(projection)
    yield _rates_fan(projection, years)
    yield _expectancies(projection, surface, references, years)
    for fan in evidence.fans:
        yield _expectancy_fan(fan.filter(pl.col("year") <= years[-1]))
    if references:
        yield _beside(projection, references[0])
    yield HeatMap(
        Message("Fitted and projected rates"),
        Message("Year"),
        Message("Age"),
        years,
        table.ages,
        table.qx[:, : len(years)],
        "log",
    )


def _rates_fan(projection: SegmentProjection, years: Integers) -> Chart:
    table, observed = projection.table, projection.selected.model.observed
    assert table.lower is not None
    assert table.upper is not None
    series = []
    rows = np.unique(np.round(np.linspace(0.1, 0.9, 3) * (len(table.ages) - 1)).astype(int))
    for colour, row in enumerate(rows.tolist()):
        crude = hazard_to_qx(np.where(observed.deaths[row] > 0, observed.crude[row], np.nan))
        qx, lower, upper = (v[row, : len(years)] for v in (table.qx, table.lower, table.upper))
        series += [
            Series("band", years, None, "", lower, upper, colour),
            Series("points", observed.years, crude, colour=colour),
            Series("line", years, qx, Message("Age {age}", age=table.ages[row]), colour=colour),
        ]
    return Chart(
        Message("Rates at three ages"),
        Message("Year"),
        Message("Probability of death"),
        series,
        [Rule("x", observed.last_year)],
        log_y=True,
        note=Message("Points are crude rates; bands are 95% intervals of the true ones."),
    )


def _expectancies(
    projection: SegmentProjection, surface: Table, references: Sequence[Table], years: Integers
) -> Chart:
    age = _age(projection, surface)
    some = np.unique(np.r_[years[::3], years[-1]])
    series = [
        Series("line", years, _cohort_expectancy(surface, age, years), Message("Cohort"), colour=0),
        Series("line", some, _period_expectancy(surface, age, some), Message("Period"), colour=1),
    ]
    for colour, table in enumerate(references, start=2):
        known = years[table.rates(age, years) < 1]
        if len(known) and table.closed and surface.closed:
            lived = _cohort_expectancy(table, age, known)
            series.append(Series("dashed", known, lived, table.name, colour=colour))
    return Chart(
        Message("Period and cohort life expectancy at {age}", age=age),
        Message("Year"),
        _measure(surface),
        series,
        note=Message(
            "The period figure freezes each year's rates; the cohort's meets those to come, which "
            "stay as they are after {until}.",
            until=_years(surface)[-1],
        ),
    )


def _expectancy_fan(fan: pl.DataFrame) -> Chart:
    first = fan.row(0, named=True)
    draws = first["draws"]
    ages = {"first": first["from_age"], "last": first["to_age"]}
    if first["uncertainty"] == "trend":
        title = Message("Years lived from {first} to {last}: trend risk", **ages)
        note = Plural(
            "50%, 80% and 95% of {draws:,} simulated path.",
            "50%, 80% and 95% of {draws:,} simulated paths.",
            draws,
            draws=draws,
        )
    else:
        title = Message("Years lived from {first} to {last}: estimation risk", **ages)
        note = Plural(
            "50%, 80% and 95% of {draws:,} bootstrap refit.",
            "50%, 80% and 95% of {draws:,} bootstrap refits.",
            draws,
            draws=draws,
        )
    pairs = (("q025", "q975"), ("q100", "q900"), ("q250", "q750"))
    bands = [Series("band", fan["year"], None, "", fan[low], fan[high], 0) for low, high in pairs]
    series = [*bands, Series("line", fan["year"], fan["central"], colour=0)]
    return Chart(title, Message("Year"), Message("Years, at each year's rates"), series, note=note)


def _beside(projection: SegmentProjection, reference: Table) -> Chart:
    table, last_year = projection.table, projection.selected.model.observed.last_year
    series = []
    for year in dict.fromkeys((last_year, min(last_year + _LATER, int(_years(table)[-1])))):
        rates = reference.rates(table.ages, year)
        ratio = table.rates(table.ages, year) / np.where(rates > 0, rates, np.nan)
        series.append(Series("line", table.ages, ratio, str(year)))
    return Chart(
        Message("The table divided by {name}", name=reference.name),
        Message("Age"),
        Message("Ratio of the probabilities of death"),
        series,
        [Rule("y", 1.0)],
        percent_y=True,
    )


def _age(projection: SegmentProjection, surface: Table) -> int:
    return min(headline_age(projection.selected.model), surface.last_age)


def _years(table: Table) -> Integers:
    assert table.years is not None
    return table.years


def _shown(projection: SegmentProjection) -> Integers:
    years = _years(projection.table)
    return years[years <= projection.selected.model.observed.last_year + _YEARS_SHOWN]


def _cohort_expectancy(table: Table, age: int, years: Integers | None) -> Floats:
    term = None if table.closed else table.last_age + 1 - age
    ages = np.full(1 if years is None else len(years), age)
    return expectancy(table, ages, year=years, complete=True, term=term)


def _period_expectancy(surface: Table, age: int, years: Integers) -> Floats:
    return np.hstack([_cohort_expectancy(surface.period(y), age, None) for y in years.tolist()])


def _measure(surface: Table) -> Message:
    if surface.closed:
        return Message("Years")
    return Message("Years, up to age {age}", age=surface.last_age + 1)
