"""The page of `qxflow monitor`."""

from typing import Any

import polars as pl

from qxflow.core.messages import Message, Text
from qxflow.core.segments import Segment
from qxflow.release.verdict import Monitoring, Verdict
from qxflow.report.blocks import (
    Badge,
    Block,
    Chart,
    Column,
    Findings,
    Grid,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Rule,
    Section,
    Series,
    Tone,
)

_DOUBTS = ("monitor_fitted_years", "monitor_weak")


def sections(monitoring: Monitoring) -> list[Section]:
    verdict = monitoring.verdict
    doubtful = any(finding.code in _DOUBTS for finding in monitoring.findings)
    tone: Tone = "bad" if not verdict.holds else "warning" if doubtful else "good"
    blocks: list[Block] = [Paragraph(headline(monitoring), tone)]
    if monitoring.findings:
        blocks.append(Findings(monitoring.findings))
    blocks.append(_figures(verdict))
    if not verdict.holds:
        blocks.append(_grid(Message("What raised the alarm"), verdict.frame.filter("alarm")))
    return [Section(Message("Verdict"), blocks), _breakdown(verdict)]


def headline(monitoring: Monitoring) -> Message:
    verdict, release = monitoring.verdict, monitoring.release
    if verdict.holds:
        return Message("No alarm: these deaths are consistent with {release}.", release=release)
    if not verdict.frame["alarm"][0]:
        return Message(
            "Alarm: {release} no longer holds for part of the portfolio, although the total is "
            "consistent with it.",
            release=release,
        )
    return Message(
        "Alarm: {release} no longer holds. Deaths are {ratio:.1%} of those that it expects.",
        release=release,
        ratio=verdict.ratio,
    )


def _figures(verdict: Verdict) -> KeyFigures:
    whole = verdict.frame.row(0, named=True)
    late = Message("and {late:,.1f} still to be reported", late=whole["expected_late"])
    bounds = Message(
        "95% interval: {lower:.1%} to {upper:.1%}", lower=whole["lower"], upper=whole["upper"]
    )
    return KeyFigures(
        [
            KeyFigure(Message("Deaths reported"), whole["deaths"], ",.0f", _years(whole)),
            KeyFigure(
                Message("Expected by now"),
                whole["expected"],
                ",.1f",
                late if whole["expected_late"] > 0 else "",
            ),
            KeyFigure(Message("Actual over expected"), verdict.ratio, ".1%", bounds),
            KeyFigure(
                Message("Detectable rise"),
                verdict.detectable,
                ".1%",
                Message("would raise the alarm four times in five"),
            ),
        ]
    )


def _breakdown(verdict: Verdict) -> Section:
    rows = verdict.frame.partition_by("scope", as_dict=True)
    method = Message(
        "Intervals allow for chance in these deaths, for the table's own estimation error and for "
        "the uncertainty of late claims. One interval in twenty misses 100% by chance, so the "
        "alarm asks for more: if the table is right, it is raised at most 5% of the time over all "
        "rows together."
    )
    blocks: list[Block] = [Paragraph(method)]
    if verdict.tolerance:
        margin = Message("A departure within {margin:.1%} is tolerated.", margin=verdict.tolerance)
        blocks.append(Paragraph(margin))
    by_age, by_year = Message("By age"), Message("By year")
    for scope, title, label in (
        ("age", by_age, Message("Age")),
        ("year", by_year, Message("Year")),
    ):
        if (scope,) in rows:
            blocks.append(_chart(title, label, rows[scope,], scope))
    titles = {
        "segment": Message("By segment"),
        "age": by_age,
        "year": by_year,
        "segment_age": Message("By segment and age"),
        "segment_year": Message("By segment and year"),
    }
    blocks += [
        _grid(title, rows[scope,], folded="_" in scope)
        for scope, title in titles.items()
        if (scope,) in rows
    ]
    return Section(Message("Actual over expected"), blocks)


def _chart(title: Text, label: Text, rows: pl.DataFrame, axis: str) -> Chart:
    # The interval of a row with hardly a death would flatten all the others.
    telling = rows.filter(pl.col("expected") >= 10)
    shown = telling if telling.height else rows
    x = (shown[f"first_{axis}"] + shown[f"last_{axis}"]) / 2
    points = Series("points", x, shown["ratio"], lower=shown["lower"], upper=shown["upper"])
    return Chart(
        title, label, Message("Actual over expected"), [points], [Rule("y", 1)], percent_y=True
    )


def _grid(title: Text, frame: pl.DataFrame, *, folded: bool = False) -> Grid:
    numbers = {
        "deaths": Column(Message("Deaths"), ",.0f"),
        "expected": Column(Message("Expected"), ",.1f"),
        "ratio": Column(Message("Ratio"), ".1%"),
        "lower": Column(Message("Lower"), ".1%"),
        "upper": Column(Message("Upper"), ".1%"),
    }
    labels = [Column(Message("Segment")), Column(Message("Ages")), Column(Message("Years"))]
    rows = [
        [
            Message("all") if row["segment"] in (None, Segment().label) else row["segment"],
            _span(row["first_age"], row["last_age"]),
            _years(row),
            *(row[name] for name in numbers),
            Badge(Message("alarm"), "bad") if row["alarm"] else None,
        ]
        for row in frame.iter_rows(named=True)
    ]
    return Grid(title, [*labels, *numbers.values(), Column("")], rows, folded=folded)


def _years(row: dict[str, Any]) -> str:
    return "" if row["first_year"] is None else _span(row["first_year"], row["last_year"])


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
