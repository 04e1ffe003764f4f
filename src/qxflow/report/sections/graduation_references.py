"""Actual deaths over those that the references expect."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from qxflow.core.messages import Message, Text, in_a_row
from qxflow.core.segments import Segment
from qxflow.graduation.actual_expected import BAND, Weight
from qxflow.graduation.against_references import reference_prudence
from qxflow.report.blocks import Block, Chart, Column, Grid, Heading, Paragraph, Rule, Series
from qxflow.report.sections.graduation_fits import prudence

_WEIGHTS = {"count": Message("count"), "amount": Message("amount")}
_FIGURES = {
    "actual": Column(Message("Actual"), ",.0f"),
    "expected": Column(Message("Expected"), ",.1f"),
    "ratio": Column(Message("Ratio"), ".1%"),
    "lower": Column(Message("Lower"), ".1%"),
    "upper": Column(Message("Upper"), ".1%"),
    "limited_fluctuation": Column(Message("Limited fluctuation"), ".0%"),
    "buhlmann": Column(Message("Bühlmann"), ".0%"),
}


def blocks(
    ratios: Mapping[Segment, pl.DataFrame], charted: Sequence[Segment], weight: Weight
) -> Iterator[Block]:
    """The words and charts are by the study's `weight`; the grids have both."""
    if not ratios:
        return
    yield Heading(Message("Actual over expected, against the references"))
    shown = {segment: frame for segment, frame in ratios.items() if segment in charted}
    for segment, frame in shown.items():
        yield from _words(segment, frame, weight)
    yield _grid(Message("By segment"), Message("Ages"), ratios, "segment")
    yield from (_chart(segment, frame, weight) for segment, frame in shown.items())
    yield _grid(Message("By band of ages"), Message("Ages"), ratios, "age")
    if any("year" in frame["by"] for frame in ratios.values()):
        yield _grid(Message("By year"), Message("Year"), ratios, "year")


def _words(segment: Segment, frame: pl.DataFrame, weight: Weight) -> Iterator[Paragraph]:
    wholes = frame.filter(pl.col("expected") > 0, by="segment", weight=weight)
    for reference, ratio, lower, upper in wholes["reference", "ratio", "lower", "upper"].rows():
        text = Message(
            "By {weight}, deaths are {ratio:.0%} of those that {reference} expects.",
            weight=_WEIGHTS[weight],
            ratio=ratio,
            reference=reference,
        )
        if lower is not None:
            text = Message(
                "By {weight}, deaths are {ratio:.0%} of those that {reference} expects (95% "
                "interval: {lower:.0%} to {upper:.0%}).",
                **text.values,
                lower=lower,
                upper=upper,
            )
        text = in_a_row([text, *prudence(reference, reference_prudence(frame, reference, weight))])
        yield Paragraph(_about(segment, text))


def _about(segment: Segment, text: Message) -> Message:
    if not segment.columns:
        return text
    return Message("{segment}: {text}", segment=segment.text, text=text)


def _grid(title: Text, span: Text, ratios: Mapping[Segment, pl.DataFrame], by: str) -> Grid:
    rows = [
        (
            segment.text,
            row["reference"],
            _WEIGHTS[row["weight"]],
            "-".join(map(str, dict.fromkeys((row["first"], row["last"])))),
            *(row[name] for name in _FIGURES),
        )
        for segment, frame in ratios.items()
        for row in frame.filter(by=by).iter_rows(named=True)
    ]
    labels = (Message("Segment"), Message("Reference"), Message("Weight"), span)
    note = Message(
        "Credibility is the weight that a ratio deserves: against the reference (limited "
        "fluctuation), or against the ratio of all the groups together (Bühlmann)."
    )
    columns = [*map(Column, labels), *_FIGURES.values()]
    credible = any(frame["limited_fluctuation"].is_not_null().any() for frame in ratios.values())
    return Grid(title, columns, rows, note if credible else "", folded=by != "segment")


def _chart(segment: Segment, frame: pl.DataFrame, weight: Weight) -> Chart:
    # The thinnest bands have intervals so wide that they would flatten the rest.
    deaths = pl.col("expected").filter(pl.col("weight") == "count").sum()
    shown = (deaths.over("reference", pl.col("first") // BAND) >= 5) | pl.col("upper").is_null()
    bands = frame.filter(by="age").filter(shown, weight=weight)
    series: list[Series] = []
    for (name,), part in bands.group_by("reference", maintain_order=True):
        ages = (part["first"] + part["last"]) / 2
        colour = len(series) + 1
        series.append(
            Series("points", ages, part["ratio"], name, part["lower"], part["upper"], colour)
        )
    return Chart(
        _about(segment, Message("Actual over expected, by band of ages")),
        Message("Age"),
        Message("Actual over expected, by {weight}", weight=_WEIGHTS[weight]),
        series,
        [Rule("y", 1.0)],
        percent_y=True,
    )
