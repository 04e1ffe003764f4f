"""What changed since another release."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from qxflow.core.messages import Message, Text
from qxflow.release.changes import Change, Changes, ModelChange, RateChange, SelectChange
from qxflow.release.factor_changes import FactorChanges
from qxflow.release.reserve_change import ReserveChange
from qxflow.report.blocks import Block, Chart, Column, Grid, Paragraph, Rule, Section, Series

_MOST_LINES = 8


def section(changes: Changes) -> Section:
    blocks: list[Block] = [_opening(changes)] if changes.compared else []
    blocks += [Paragraph(note, "warning") for note in changes.notes]
    if changes.compared:
        blocks += [*map(_model, changes.models), *_reserve(changes.reserve)]
        blocks += [*_tables(changes.tables), *_select(changes.select), *_factors(changes.factors)]
        blocks += _causes(changes)
    return Section(Message("Changes since {release}", release=changes.before), blocks)


def _opening(changes: Changes) -> Paragraph:
    if (approval := changes.approval) is None:
        return Paragraph(
            Message("From {before} to {after}.", before=changes.before, after=changes.after)
        )
    return Paragraph(
        Message(
            "From {before}, approved by {name} on {date}, to {after}.",
            before=changes.before,
            name=approval.by,
            date=approval.at.date(),
            after=changes.after,
        )
    )


def _model(change: ModelChange) -> Paragraph:
    values = {"segment": change.segment.text, "before": change.before, "after": change.after}
    if change.projection:
        return Paragraph(
            Message(
                "The selected projection ({segment}) has changed from {before} to {after}.",
                **values,
            )
        )
    return Paragraph(
        Message(
            "The selected graduation ({segment}) has changed from {before} to {after}.", **values
        )
    )


def _select(changes: Sequence[SelectChange]) -> Iterator[Block]:
    if changes:
        yield Grid(
            Message("Select factors that differ"),
            [Column(Message("Table")), Column(Message("Policy year")), *_sides(".3f", "+z.1%")],
            [
                [
                    c.segment.text,
                    c.duration,
                    c.before,
                    c.after,
                    _share(c.after - c.before, c.before),
                ]
                for c in changes
            ],
        )


def _factors(changes: FactorChanges | None) -> Iterator[Block]:
    if changes is None:
        return
    if changes.entered:
        yield Paragraph(
            Message(
                "New in the regression: {factors}.",
                factors=[_factor(*key) for key in changes.entered],
            )
        )
    if changes.left:
        yield Paragraph(
            Message(
                "No longer in the regression: {factors}.",
                factors=[_factor(*key) for key in changes.left],
            )
        )
    if not (changes.moved or changes.entered or changes.left):
        yield Paragraph(Message("No factor of both regressions has an effect that has moved."))
    if not changes.moved:
        return
    names = (Message("Factor"), Message("Value"), Message("Against"))
    yield Grid(
        Message("Factors whose effect has moved"),
        [*map(Column, names), *_sides(".3f", "+z.1%")],
        [
            [
                _factor(c.decrement, c.factor),
                c.value,
                c.base,
                c.before,
                c.after,
                c.after / c.before - 1,
            ]
            for c in changes.moved
        ],
        note=Message("Multipliers that each lie outside the other release's 95% interval."),
    )


def _factor(decrement: str, factor: str) -> str:
    return factor if decrement == "death" else f"{factor} ({decrement})"


def _reserve(change: ReserveChange | None) -> Iterator[Block]:
    if change is None:
        return
    parts = (
        (Message("Data: contracts, time passed and product terms"), change.data),
        (Message("Mortality table"), change.table),
        (Message("Lapses, surrender values and expenses"), change.assumptions),
        (Message("Interest"), change.interest),
        (Message("Whole change"), change.after - change.before),
    )
    rows = [
        [Message("Earlier reserve"), change.before, None],
        *([name, part, _share(part, change.before)] for name, part in parts if part is not None),
        [Message("Later reserve"), change.after, None],
    ]
    order = Message(
        "The later contracts are valued on the earlier table and interest, then on the later "
        "table, then at the later interest. The assumption for fractional ages goes with the table."
    )
    if change.assumptions is not None:
        between = Message("The later lapses and expenses come in after the table.")
        order = Message("{first} {second}", first=order, second=between)
    yield Grid(
        Message("Reserve"),
        [Column(""), Column(Message("Amount"), "z,.0f"), Column(Message("Change"), "+z.2%")],
        rows,
        note="" if change.data is None else order,
        strong_rows=(0, len(rows) - 1),
    )
    if change.note:
        yield Paragraph(change.note, "warning")


def _tables(tables: Sequence[RateChange]) -> Iterator[Block]:
    if not tables:
        return
    if all(table.same_rates for table in tables):
        yield Paragraph(Message("The rates are the same, at every age that both releases have."))
    else:
        yield _rates_chart(tables)
        yield _rates_grid(tables)
    rows = [
        [_name(table), age, before, after, after - before]
        for table in tables
        for age, before, after in table.expectancies.iter_rows()
    ]
    if rows:
        yield Grid(
            Message("Life expectancy, in years"),
            [Column(Message("Table")), Column(Message("Age")), *_sides(".2f", "+z.2f")],
            rows,
        )


def _rates_chart(tables: Sequence[RateChange]) -> Chart:
    lines = []
    for table in tables[:_MOST_LINES]:
        # The young ages of a closure would set the scale, and are seldom used.
        rates = table.rates.filter(pl.col("age") >= _fitted(table)[0])
        moved = rates["after"] / rates["before"] - 1
        lines.append(Series("line", rates["age"], moved, label=_name(table)))
    note = Message("The first {shown} of {count} tables.", shown=len(lines), count=len(tables))
    return Chart(
        Message("Change in the rates"),
        Message("Age"),
        Message("Change in qx"),
        lines,
        rules=[Rule("y", 0)],
        percent_y=True,
        wide=True,
        note=note if len(lines) < len(tables) else "",
    )


def _rates_grid(tables: Sequence[RateChange]) -> Grid:
    rows = []
    for table in tables:
        moved = (pl.col("after") / pl.col("before") - 1).abs().fill_nan(0)
        shown = (pl.col("age") % 10 == 0) | (moved.rank("ordinal", descending=True) == 1)
        fitted = table.rates.filter(pl.col("age").is_between(*_fitted(table)))
        for at, old, new in fitted.filter(shown).iter_rows():
            rows.append([_name(table), at, old, new, _share(new - old, old)])
    return Grid(
        Message("Rates"),
        [Column(Message("Table")), Column(Message("Age")), *_sides(".6f", "+z.1%")],
        rows,
        note=Message("Every tenth fitted age, and the one at which the rate moves most."),
    )


def _causes(changes: Changes) -> Iterator[Block]:
    names = {"deaths": Message("Deaths"), "exposure": Message("Years of exposure")}
    if changes.volumes:
        rows = [
            [names[key], c.before, c.after, _share(c.after - c.before, c.before)]
            for key, c in changes.volumes.items()
        ]
        yield Grid(Message("Experience"), [Column(""), *_sides(",.0f", "+z.1%")], rows)
    hashes = [
        Change(c.name, c.before and c.before[:12], c.after and c.after[:12]) for c in changes.inputs
    ]
    for title, unchanged, listed in (
        (Message("Inputs that differ, by SHA-256"), Message("The inputs are the same."), hashes),
        (Message("Settings that differ"), Message("The settings are the same."), changes.settings),
        (Message("Software that differs"), Message("The software is the same."), changes.software),
    ):
        rows = [[c.name, _written(c.before), _written(c.after)] for c in listed]
        yield Grid(title, [Column(""), *_sides("", "")[:2]], rows) if rows else Paragraph(unchanged)


def _sides(spec: str, change: str) -> list[Column]:
    return [
        Column(Message("Before"), spec),
        Column(Message("After"), spec),
        Column(Message("Change"), change),
    ]


def _fitted(table: RateChange) -> tuple[int, int]:
    return table.fitted_ages or (0, 110)


def _name(table: RateChange) -> Text:
    if table.year is None:
        return table.segment.text
    return Message("{segment}, projected, in {year}", segment=table.segment.text, year=table.year)


def _share(part: float, whole: float) -> float | None:
    return part / abs(whole) if whole else None


def _written(value: Any) -> Text:
    if value is None:
        return Message("none")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
