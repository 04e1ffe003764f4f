"""The crude estimators side by side, when a study lists several."""

import polars as pl

from qxflow.core.messages import Message
from qxflow.core.segments import split
from qxflow.release.run_results import Results
from qxflow.report.blocks import (
    Block,
    Chart,
    Column,
    Grid,
    Heading,
    Paragraph,
    Rule,
    Section,
    Series,
)

_MOST_CHARTED = 6
_FEW_DEATHS = 5


def section(results: Results) -> Section | None:
    compared, experience = results.estimated.compared, results.developed.experience
    if compared is None:
        return None
    names, cell = results.study.crude.estimator, [*experience.segments, "age"]
    counts = experience.totals(*cell).select(*cell, "deaths", "exposure")
    rates = counts.join(compared.pivot("estimator", index=cell, values="qx"), on=cell).sort(cell)
    blocks: list[Block] = [_summary(rates, names)]
    for rank, (segment, rows) in enumerate(split(rates, experience.segments).items()):
        if segment.columns:
            blocks.append(Heading(segment.label))
        solid = rows.filter(pl.col("deaths") >= _FEW_DEATHS)
        if rank < _MOST_CHARTED and solid.height > 1:
            blocks += _charts(solid, names)
        columns = [
            Column(Message("Age")),
            Column(Message("Reported deaths"), ",.0f"),
            Column(Message("Years lived"), ",.0f"),
            *(Column(name, ".6f") for name in names),
        ]
        blocks.append(Grid(Message("Crude rates by age"), columns, rows.rows(), folded=True))
    return Section(Message("Crude rates"), blocks)


def _summary(rates: pl.DataFrame, names: tuple[str, ...]) -> Paragraph:
    """Each estimator's level is the deaths that it implies, over the first one's."""
    expected = rates.drop_nulls(names).select((pl.col(names) * pl.col("exposure")).sum()).row(0)
    gaps = [
        Message("{estimator} {gap:+.2%}", estimator=name, gap=deaths / expected[0] - 1)
        for name, deaths in zip(names[1:], expected[1:], strict=True)
        if expected[0]
    ]
    return Paragraph(
        Message(
            "The published crude rates are those of {first}. Weighted by exposure, the other "
            "estimators differ from them as follows: {gaps}.",
            first=names[0],
            gaps=gaps,
        )
    )


def _charts(rows: pl.DataFrame, names: tuple[str, ...]) -> list[Chart]:
    ages, first = rows["age"].to_numpy(), rows[names[0]]
    rates = [Series("line", ages, rows[n].to_numpy(), n, colour=c) for c, n in enumerate(names)]
    gaps = [
        Series("line", ages, (rows[name] / first - 1).to_numpy(), name, colour=colour)
        for colour, name in enumerate(names[1:], start=1)
    ]
    age, note = Message("Age"), Message("Ages with {deaths} deaths or more.", deaths=_FEW_DEATHS)
    title = Message("Gap to {estimator}", estimator=names[0])
    return [
        Chart(
            Message("Crude rates"),
            age,
            Message("Probability of death"),
            rates,
            log_y=True,
            note=note,
        ),
        Chart(title, age, Message("Gap"), gaps, rules=[Rule("y", 0.0)], percent_y=True),
    ]
