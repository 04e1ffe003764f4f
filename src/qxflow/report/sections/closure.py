"""The closed table: how its ends were made, and how much rests on them."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import polars as pl

from qxflow.closure.closing import Closing
from qxflow.closure.life_table import ahead, expectancies, life_table, share_on_closed_ages
from qxflow.closure.result import SegmentClosure
from qxflow.core.arrays import Floats, Integers
from qxflow.core.messages import Message, Text, in_a_row
from qxflow.core.table import Table
from qxflow.release.run_results import Results
from qxflow.report.blocks import (
    Block,
    Chart,
    Column,
    Formula,
    Grid,
    Heading,
    Paragraph,
    Rule,
    Section,
    Series,
)
from qxflow.report.sections import closure_life_tables

_MOST_CHARTED = 6
_AGES_SHOWN = (0, 20, 40, 50, 60, 65, 70, 80, 90)
# An interval that reaches this ratio rests on a death or two, and says nothing.
_WIDEST_INTERVAL = 3


def section(results: Results) -> Section | None:
    closures = results.closed.segments
    if not closures:
        return None
    year = results.study.period
    blocks: list[Block] = []
    for index, (segment, closure) in enumerate(closures.items()):
        if segment.columns:
            blocks.append(Heading(segment.label))
        blocks += _account(closure)
        if index < _MOST_CHARTED:
            blocks.append(_whole_chart(closure, year))
            blocks += _old_ages_chart(closure)
        if closure.basis.closed:
            blocks.append(_expectancies(closure, year, folded=index >= _MOST_CHARTED))
        blocks.append(_whole_table(closure.table))
    blocks += closure_life_tables.blocks(results.exposed, _MOST_CHARTED)
    return Section(Message("The closed table"), blocks)


def _account(closure: SegmentClosure) -> Iterator[Block]:
    period, surface = closure.closing, closure.surface_closing
    if period is not None:
        yield Paragraph(in_a_row(_how(period)))
        yield from _formula(period)
    if sentences := list(_against_data(closure)):
        yield Paragraph(in_a_row(sentences))
    if surface is None or surface.closer.method == "none":
        return
    if surface.closer.by == "cohort":
        sentences = [Message("The projection is closed cohort by cohort.")]
    else:
        sentences = [Message("The projection is closed year by year.")]
    if period is None or list(_how(period)) != list(_how(surface)):
        sentences += _how(surface)
    if surface.parameters:
        sentences.append(Message("These are the parameters of the last one."))
    yield Paragraph(in_a_row(sentences))
    yield from _formula(surface)


def _how(closing: Closing) -> Iterator[Message]:
    closer, first = closing.closer, int(closing.closer.ages[0])
    if closer.method == "none":
        yield Message(
            "The table is not closed: it stops with the data, at {age}.", age=closing.join
        )
        return
    span = {"first": first, "join": closing.join, "last": closing.table.last_age}
    if (reference := closer.options.get("reference")) is not None:
        yield Message(
            "Ages {first} to {join} are fitted. Older ones, up to {last}, follow {reference} by "
            "Brass's relation.",
            reference=reference.name,
            **span,
        )
    else:
        yield Message(
            "Ages {first} to {join} are fitted. Older ones, up to {last}, are closed by {method}.",
            method=closer.method,
            **span,
        )
    if closer.young_reference is not None:
        yield Message(
            "Ages under {first} follow {reference}, adjusted to the youngest fitted ages.",
            first=first,
            reference=closer.young_reference.name,
        )
    elif first > 0:
        yield Message("There is no rate under age {first}.", first=first)
    if closing.blended:
        yield Message("Where fit and closure do not meet, five ages on each side are blended.")


def _against_data(closure: SegmentClosure) -> Iterator[Message]:
    evidence = closure.evidence
    for side in filter(None, (evidence.young, evidence.old) if evidence else ()):
        if side.lower is None:
            yield Message(
                "At the closed ages {first} to {last}, the published rates are {ratio:.0%} of the "
                "table's.",
                **vars(side),
            )
        elif side.is_off or (side.upper or 0) < _WIDEST_INTERVAL:
            yield Message(
                "At the closed ages {first} to {last}, deaths are {ratio:.0%} of those that the "
                "table expects (95% interval: {lower:.0%} to {upper:.0%}).",
                **vars(side),
            )


def _formula(closing: Closing) -> Iterator[Formula]:
    if closing.formula:
        values = ", ".join(f"{name} = {value!r}" for name, value in closing.parameters.items())
        yield Formula(f"{closing.formula}; {values}" if values else closing.formula)


def _whole_chart(closure: SegmentClosure, year: int) -> Chart:
    table = closure.table
    series = _line(table, table.ages)
    year = int(table.date or year)
    for colour, reference in enumerate(closure.references, start=1):
        label: Text = reference.name
        if reference.generational:
            label = Message("{name} in {year}", name=reference.name, year=year)
        rates = _drawn(reference.rates(table.ages, year))
        series.append(Series("dashed", table.ages, rates, label, colour=colour))
    return _chart(Message("The table at every age"), series, table, table.ages)


def _old_ages_chart(closure: SegmentClosure) -> Iterator[Chart]:
    table = closure.table
    join = table.ages_on_data[1]
    crude = closure.evidence.crude if closure.evidence else None
    left_out = crude is not None and (crude["age"] > join).any()
    if join == table.last_age or (closure.surface and not left_out):
        return
    ages = table.ages[(table.ages >= join - 15) & (table.ages <= max(110, join + 5))]
    series = _line(table, ages)
    if closure.surface is None:
        for colour, (method, other) in enumerate(closure.alternatives.items(), start=3):
            later = ages[ages >= join]
            series.append(Series("dashed", later, other.rates(later), method, colour=colour))
    if crude is not None:
        crude = crude.filter(pl.col("age").is_between(ages[0], ages[-1]))
        sides: list[tuple[Message, pl.DataFrame, int | Literal["grey"]]] = [
            (Message("Crude"), crude.filter(pl.col("age") <= join), "grey"),
            (Message("Crude, left out"), crude.filter(pl.col("age") > join), 1),
        ]
        series += [
            Series("points", rows["age"], rows["qx"], label, rows["lower"], rows["upper"], colour)
            for label, rows, colour in sides
            if len(rows)
        ]
    yield _chart(Message("The closure against the crude rates"), series, table, ages)


def _line(table: Table, ages: Integers) -> list[Series]:
    rows = ages - table.first_age
    series = [Series("line", ages, table.qx[rows], Message("Closed table"), colour=0)]
    if table.lower is not None and table.upper is not None:
        series.append(Series("band", ages, None, "", table.lower[rows], table.upper[rows], 0))
    return series


def _chart(title: Message, series: list[Series], table: Table, ages: Integers) -> Chart:
    first, join = table.ages_on_data
    rules = [Rule("x", age) for age in (first - 0.5, join + 0.5) if ages[0] < age < ages[-1]]
    return Chart(title, Message("Age"), Message("Probability of death"), series, rules, log_y=True)


def _drawn(rates: Floats) -> Floats:
    """Without the zeros that a log scale cannot show, or the ones past a table's end."""
    return np.where((rates > 0) & (np.cumsum(rates == 1) <= 1), rates, np.nan)


def _expectancies(closure: SegmentClosure, year: int, folded: bool) -> Grid:
    basis = closure.basis
    others: list[tuple[Text, Table]] = [
        (Message("Closed by {method}", method=method), table)
        for method, table in closure.alternatives.items()
    ]
    others += [(reference.name, reference) for reference in closure.references]
    ages = sorted({basis.first_age, *(age for age in _AGES_SHOWN if age in basis.ages)})
    rows = []
    for age in ages:
        own = ahead(basis, age, year)
        beside = [expectancies(ahead(table, age, year))[0] for _, table in others]
        rows.append([age, expectancies(own)[0], share_on_closed_ages(own)[0], *beside])
    notes = [
        Message(
            "Whole years still to live. Intervals leave out the doubt about the closure itself: "
            "the other closures give an idea of it."
        )
    ]
    if basis.generational or any(table.generational for _, table in others):
        notes.append(
            Message("Generational tables follow the lives of that age in {year}.", year=year)
        )
    columns = [
        Column(Message("Age")),
        Column(Message("Life expectancy"), ".2f"),
        Column(Message("Share on closed ages"), ".1%"),
        *(Column(label, ".2f") for label, _ in others),
    ]
    return Grid(Message("Life expectancies"), columns, rows, in_a_row(notes), folded=folded)


def _whole_table(table: Table) -> Grid:
    first, join = table.ages_on_data
    fitted, closed = Message("Fitted"), Message("Closed")
    return Grid(
        Message("The whole table"),
        [
            Column(Message("Age")),
            Column("qx", ".6f"),
            Column(Message("Lower"), ".6f"),
            Column(Message("Upper"), ".6f"),
            Column("lx", ",.0f"),
            Column("ex", ".2f"),
            Column(Message("Origin")),
        ],
        [(*row, fitted if first <= row[0] <= join else closed) for row in life_table(table).rows()],
        folded=True,
    )
