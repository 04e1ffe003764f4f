"""Why the experience differs from what was expected: the drivers, and the ratios behind them."""

from collections.abc import Iterator

import polars as pl

from qxflow.analysis.cube import BY_TIMING
from qxflow.analysis.explanation import Explanation
from qxflow.analysis.result import Analysed, DecrementAnalysis
from qxflow.analysis.wording import name_of, sentences
from qxflow.core.messages import Message, Text, in_a_row
from qxflow.exposure.duration_cells import DEATH
from qxflow.release.run_results import Results
from qxflow.report.blocks import (
    Badge,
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

_CHARTS = 2
_MOST_ROWS = 400
_LONGEST_LABEL = 32
# Bands such as 60-64 fit side by side, and stay clear if only some are named.
_SHORT_LABEL = 5
_LEAST_P_VALUE = 0.0001
# An interval that reaches beyond so many times the overall ratio would flatten the others.
_TALLEST = 3.0
_VISIBLE_DISPERSION = 1.05


def section(results: Results) -> Section | None:
    analysed = results.analysed
    blocks: list[Block] = []
    for name, each in analysed.decrements.items():
        if each.explanation is None:
            continue
        if name != DEATH:
            blocks.append(Heading(Message("Exits by {exit}", exit=name)))
        blocks += map(Paragraph, sentences(each.explanation, name, results.study.segments))
        blocks.append(Paragraph(in_a_row(_reading(analysed, name, each)), "muted"))
        blocks += _charts(each, each.explanation)
        blocks.append(_drivers(each.explanation))
        if each.explanation.model:
            blocks.append(_multipliers(each.explanation))
        blocks.append(_ratios(each.ratios))
    return Section(Message("What drives the experience"), blocks) if blocks else None


def expected_on(analysed: Analysed, decrement: str) -> Message:
    if decrement != DEATH:
        return Message("Expected exits are on the fitted rates by policy year.")
    if not analysed.references:
        return Message("Expected deaths are on the study's own table.")
    if analysed.own_table:
        return Message(
            "Expected deaths are on {tables}, and on the study's own table for the segments that "
            "have no reference.",
            tables=analysed.references,
        )
    return Message("Expected deaths are on {tables}.", tables=analysed.references)


def unevenness(each: DecrementAnalysis) -> Iterator[Message]:
    if each.ratios[BY_TIMING][0] is not None:
        yield Message(
            "These exits are uneven over the policy year, so a year seen in part has too many or "
            "too few for its exposure. The drivers and the multipliers allow for when exits fall, "
            "and the ratios do not."
        )


def _reading(analysed: Analysed, name: str, each: DecrementAnalysis) -> Iterator[Message]:
    whole = each.ratios.row(0, named=True)
    yield expected_on(analysed, name)
    yield Message(
        "In all, actual over expected is {ratio:.1%} ({lower:.1%} to {upper:.1%}).",
        **{key: whole[key] for key in ("ratio", "lower", "upper")},
    )
    if each.explanation and each.explanation.contrasts:
        yield Message(
            "Each sentence above compares two such ratios, the other drivers being equal, and "
            "gives a 95% interval. It shows an association, which need not be a cause."
        )
    yield from unevenness(each)
    if whole["days_left_out"]:
        yield Message(
            "There is no rate for {share:.2%} of the days, which are left out of the ratios with "
            "their exits ({exits:,.0f}).",
            share=whole["days_left_out"] / whole["days"],
            exits=whole["left_out"],
        )
    if each.explanation and each.explanation.dispersion > _VISIBLE_DISPERSION:
        yield Message(
            "The variance of the exits is {dispersion:.2f} times the Poisson one, which the tests "
            "and the intervals allow for.",
            dispersion=each.explanation.dispersion,
        )


def _charts(each: DecrementAnalysis, explanation: Explanation) -> Iterator[Chart]:
    overall = each.ratios["ratio"][0]
    listed = set(each.ratios["by"])
    # The factors that the sentences speak of come first.
    tried = sorted(explanation.tried, key=lambda each: each.verdict not in ("driver", "follower"))
    varied = (t.factor for t in tried if t.verdict != "constant" and t.factor in listed)
    for name in list(varied)[:_CHARTS]:
        rows = each.ratios.filter(pl.col("by") == name).drop_nulls("ratio")
        solid = rows.filter(pl.col("lower") > overall / _TALLEST)["upper"]
        top = max([_TALLEST * overall, *solid])
        ratio, lower, upper = (rows[column].to_numpy() for column in ("ratio", "lower", "upper"))
        points = Series(
            "points",
            _short(rows["value"].to_list()),
            ratio,
            "",
            lower,
            upper.clip(max=ratio.clip(top)),
        )
        factor, axes = each.factors[name], [name_of(name), Message("Actual over expected")]
        listing = not factor.bands or max(map(len, factor.labels)) > _SHORT_LABEL
        x_label, y_label = axes[::-1] if listing else axes
        yield Chart(
            Message("Actual over expected by {factor}", factor=name_of(name)),
            x_label,
            y_label,
            [points],
            rules=[Rule("x" if listing else "y", overall)],
            percent_y=True,
            horizontal=listing,
            note=Message("The line is the ratio in all. The widest intervals are cut short.")
            if upper.max() > top
            else Message("The line is the ratio in all."),
        )


def _short(labels: list[str]) -> list[str]:
    cut = [text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…" for text in labels]
    return cut if len(set(cut)) == len(labels) else labels


def _drivers(explanation: Explanation) -> Grid:
    columns = [
        Column(Message("Factor")),
        Column(Message("Verdict")),
        Column(Message("Deviance alone"), ",.1f"),
        Column(Message("Given the others"), ",.1f"),
        Column(Message("Degrees of freedom"), "d"),
        Column(Message("p-value"), ".4f"),
    ]
    rows = [
        [
            *(
                name_of(each.factor),
                _verdict(each.verdict, name_of(each.related_to or "")),
                each.alone.deviance,
            ),
            *(each.given_others.deviance, each.given_others.freedom, _p_value(each.p_value)),
        ]
        for each in explanation.tried
    ]
    note = Message(
        "The deviance is what a factor explains. The p-value is given the others, and corrected "
        "for the number of factors tried."
    )
    return Grid(Message("Factors tried"), columns, rows, note)


def _p_value(p: float) -> float | Message:
    return p if p >= _LEAST_P_VALUE else Message("< {least:.4f}", least=_LEAST_P_VALUE)


def _verdict(verdict: str, other: Text) -> Badge | Text:
    verdicts: dict[str, Badge | Text] = {
        "driver": Badge(Message("Driver"), "warning"),
        "follower": Message("Follows {factor}", factor=other),
        "rival": Message("Cannot be told from {factor}", factor=other),
        "duplicate": Message("Same as {factor}", factor=other),
        "constant": Message("One value only"),
    }
    return verdicts.get(verdict, Message("No clear effect"))


def _multipliers(explanation: Explanation) -> Grid:
    columns = {
        "factor": Column(Message("Factor")),
        "value": Column(Message("Group")),
        "actual": Column(Message("Exits"), ",.0f"),
        "multiplier": Column(Message("Multiplier"), ".3f"),
        "lower": Column(Message("Lower"), ".3f"),
        "upper": Column(Message("Upper"), ".3f"),
        "credible_multiplier": Column(Message("Credible multiplier"), ".3f"),
    }
    frame = explanation.multipliers
    note = Message(
        "At every factor's base value, actual over expected is {ratio:.1%}, or {credible:.1%} with "
        "the credible multipliers. These are drawn towards 1 where the data are thin.",
        ratio=explanation.base_ratio,
        credible=frame["credible_base_ratio"][0],
    )
    rows = [(name_of(name), *rest) for name, *rest in frame.select(list(columns)).rows()]
    return Grid(Message("Multipliers"), list(columns.values()), rows, note, folded=len(rows) > 15)


def _ratios(ratios: pl.DataFrame) -> Grid:
    columns = {
        "by": Column(Message("Factor")),
        "value": Column(Message("Group")),
        "exposure": Column(Message("Years lived"), ",.0f"),
        "actual": Column(Message("Actual"), ",.0f"),
        "expected": Column(Message("Expected"), ",.1f"),
        "ratio": Column(Message("Ratio"), ".1%"),
        "lower": Column(Message("Lower"), ".1%"),
        "upper": Column(Message("Upper"), ".1%"),
        "ratio_amount": Column(Message("By amount"), ".1%"),
    }
    whole, *rows = ratios.select(list(columns)).head(_MOST_ROWS).rows()
    return Grid(
        Message("Actual over expected by each factor"),
        list(columns.values()),
        [(Message("All"), "", *whole[2:]), *((name_of(by), *rest) for by, *rest in rows)],
        Message("The other rows are in `analysis.csv`.") if len(ratios) > _MOST_ROWS else "",
        strong_rows=[0],
        folded=True,
    )
