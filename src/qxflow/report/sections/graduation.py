"""The fitted rates: what was chosen, why, and how it stands against the references."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import polars as pl

from qxflow.core.cells import Cells
from qxflow.core.conventions import hazard_to_qx
from qxflow.core.messages import Message, Plural, in_a_row
from qxflow.core.spans import written
from qxflow.graduation.actual_expected import ratio_interval
from qxflow.graduation.bands import mean_ages
from qxflow.graduation.comparison import Comparison
from qxflow.graduation.result import SegmentGraduation
from qxflow.graduation.statistics import deviance_residuals
from qxflow.release.run_results import Results
from qxflow.report.blocks import Block, Chart, Heading, Paragraph, Rule, Section, Series
from qxflow.report.sections import graduation_fits, graduation_references

_MOST_CHARTED = 6  # segments; the others get their words and tables alone


def section(results: Results) -> Section | None:
    graduated = results.graduated
    if not graduated.segments:
        return None
    deaths = {s: g.selected.cells.deaths.sum() for s, g in graduated.segments.items()}
    charted = sorted(deaths, key=lambda segment: -deaths[segment])[:_MOST_CHARTED]
    weight = results.study.graduation.weight
    by_amount = weight == "amount"
    # The crude stage takes every year, by count: not always what was fitted.
    crude_rates = {} if by_amount or results.study.graduation.years else results.estimated.rates
    blocks: list[Block] = []
    for segment, graduation in graduated.segments.items():
        if segment.columns:
            blocks.append(Heading(segment.label))
        blocks += _summary(graduation, by_amount)
        if segment in charted:
            blocks += _charts(graduation, crude_rates.get(segment))
        blocks += graduation_fits.blocks(graduation.comparison)
    blocks += graduation_references.blocks(graduated.actual_expected, charted, weight)
    return Section(Message("Graduation"), blocks)


def _summary(graduation: SegmentGraduation, by_amount: bool) -> Iterator[Paragraph]:
    fit, table = graduation.selected, graduation.selected.table()
    deaths = float(fit.cells.deaths.sum()) * (1.0 if by_amount else fit.cells.dispersion)
    scope = {"first": table.first_age, "last": table.last_age, "edf": fit.edf, "deaths": deaths}
    if not fit.cells.sampled:
        text = Message(
            "Ages {first} to {last} of the published rates are fitted with {edf:.1f} effective "
            "parameters. Without deaths and exposure there are no intervals or sampling tests.",
            **scope,
        )
    elif by_amount:
        text = Plural(
            "Ages {first} to {last} are fitted by amount, with {edf:.1f} effective parameters. "
            "The amounts are as informative as {deaths:,.0f} death.",
            "Ages {first} to {last} are fitted by amount, with {edf:.1f} effective parameters. "
            "The amounts are as informative as {deaths:,.0f} deaths of equal size.",
            deaths,
            **scope,
        )
    else:
        text = Plural(
            "Ages {first} to {last} are fitted on {deaths:,.0f} death, with {edf:.1f} effective "
            "parameters.",
            "Ages {first} to {last} are fitted on {deaths:,.0f} deaths, with {edf:.1f} effective "
            "parameters.",
            deaths,
            **scope,
        )
    yield Paragraph(in_a_row([text, *_dating(graduation)]))
    winner = graduation.comparison.winner
    sentences = [graduation.comparison.reason, *graduation_fits.verdict(winner)]
    if above := graduation.above_men.get(winner.label):
        sentences.append(Message("They are above men's at ages {ages}.", ages=written(above)))
    elif above is not None:
        sentences.append(Message("They are nowhere above men's."))
    sentences += graduation_fits.prudence(Message("The fit"), winner.assessment.unsafe)
    yield Paragraph(in_a_row(sentences), None if winner.passes else "warning")


def _dating(graduation: SegmentGraduation) -> Iterator[Message]:
    date, trend = graduation.selected.cells.date, graduation.trend
    if date is None:
        return
    yield Message("The fit describes {date:.1f}, the middle of the data.", date=date)
    if trend is not None and trend.significant:
        yield Message(
            "Over these years mortality changed by {change:+.1%} a year (p = {p:.2g}).",
            change=trend.change,
            p=trend.p_value,
        )
    elif trend is not None and np.isfinite(trend.p_value):
        yield Message("These years show no significant trend (p = {p:.2g}).", p=trend.p_value)
    if graduation.improvement is not None:
        yield Message(
            "Improvement brings the table to {date:.1f}, which changes its rates by "
            "{change:+.1%} on average.",
            date=graduation.table.date,
            change=float(graduation.improvement.mean()) - 1,
        )


def _charts(graduation: SegmentGraduation, crude: pl.DataFrame | None) -> Iterator[Chart]:
    table, comparison = graduation.selected.table(), graduation.comparison
    if crude is None or graduation.selected.cells.widths.max() > 1:
        crude = _crude(graduation.selected.cells)
    fitted = pl.col("age").is_between(table.first_age, table.last_age)
    crude = crude.filter(fitted, pl.col("qx") > 0)
    yield _rates(graduation, crude)
    yield _residuals(graduation)
    if len(comparison.ranking) > 1:
        yield _methods(comparison, crude)
    if graduation.trend is not None and len(graduation.trend.years) > 1:
        years = graduation.trend.years
        yield Chart(
            Message("Actual over fitted deaths, by year"),
            Message("Year"),
            Message("Actual over expected"),
            [Series("points", years["year"], years["ratio"], "", years["lower"], years["upper"])],
            [Rule("y", 1.0)],
            percent_y=True,
        )


def _crude(cells: Cells) -> pl.DataFrame:
    """Yearly probabilities, a band's at its middle age."""
    qx, lower, upper = map(hazard_to_qx, ratio_interval(cells.deaths, cells.exposure))
    bounds = {"lower": lower, "upper": upper} if cells.sampled else {"lower": qx, "upper": qx}
    return pl.DataFrame({"age": mean_ages(cells), "qx": qx, **bounds})


def _rates(graduation: SegmentGraduation, crude: pl.DataFrame) -> Chart:
    table = graduation.selected.table()
    ages, label = table.ages, Message("Crude")
    series = [
        Series("points", crude["age"], crude["qx"], label, crude["lower"], crude["upper"], "grey"),
        Series("line", ages, table.qx, Message("Fitted"), colour=0),
    ]
    if table.lower is not None:
        label = Message("95% interval")
        series.append(Series("band", ages, None, label, table.lower, table.upper, 0))
    if not np.array_equal(graduation.table.qx, table.qx):
        series.append(Series("dashed", ages, graduation.table.qx, Message("Adjusted"), colour=0))
    for colour, reference in enumerate(graduation.references, start=1):
        rates = reference.rates(ages)
        shown = np.where((rates > 0) & (rates < 1), rates, np.nan)
        series.append(Series("dashed", ages, shown, reference.name, colour=colour))
    return Chart(
        Message("Crude and fitted rates"),
        Message("Age"),
        Message("Probability of death"),
        series,
        log_y=True,
    )


def _residuals(graduation: SegmentGraduation) -> Chart:
    fit = graduation.selected
    if not fit.cells.sampled:
        gaps = [Series("points", fit.cells.ages, fit.cells.deaths / fit.expected - 1)]
        label = Message("Published over fitted, less one")
        return Chart(
            Message("Residuals"), Message("Age"), label, gaps, [Rule("y", 0.0)], percent_y=True
        )
    return Chart(
        Message("Residuals"),
        Message("Age"),
        Message("Deviance residual"),
        [Series("points", fit.cells.ages, deviance_residuals(fit.cells.deaths, fit.expected))],
        [Rule("y", at) for at in (-2.0, 0.0, 2.0)],
        note=Message("A good fit shows no pattern, and about one point in 20 beyond ±2."),
    )


def _methods(comparison: Comparison, crude: pl.DataFrame) -> Chart:
    series = [Series("points", crude["age"], crude["qx"], Message("Crude"), colour="grey")]
    for colour, candidate in enumerate(comparison.ranking):
        table = candidate.fit.table()
        # A law that dives far under the data would flatten all the others.
        qx = np.where(table.qx > crude["qx"].to_numpy().min(initial=1) / 10, table.qx, np.nan)
        kind: Literal["line", "dashed"] = "line" if candidate is comparison.winner else "dashed"
        series.append(Series(kind, table.ages, qx, candidate.label, colour=colour))
    return Chart(
        Message("The methods side by side"),
        Message("Age"),
        Message("Probability of death"),
        series,
        log_y=True,
    )
