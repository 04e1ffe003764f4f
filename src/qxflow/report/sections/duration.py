"""Rates by policy year: each decrement, the share in force, and the effect of selection."""

import polars as pl

from qxflow.core.messages import Message, Text
from qxflow.core.segments import Segment
from qxflow.exposure.duration_cells import DEATH
from qxflow.graduation.select_factors import FittedSelection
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
_YEAR = Message("Policy year")
_USUAL_NAMES = {
    DEATH: Message("Death"),
    "lapse": Message("Lapse"),
    "surrender": Message("Surrender"),
    "disability": Message("Disability"),
    "retirement": Message("Retirement"),
}


def section(results: Results) -> Section | None:
    rates, factors = results.decremented.rates, results.selected.factors
    if not rates:
        return None
    blocks: list[Block] = [
        Paragraph(
            Message(
                "A rate is the exits of a policy year over their initial exposure. Deaths count "
                "lives, and the other exits count contracts."
            )
        ),
        *_selection(factors),
    ]
    for rank, (segment, rows) in enumerate(rates.items()):
        if segment.columns:
            blocks.append(Heading(segment.label))
        parts = {name: part for (name,), part in rows.group_by("decrement", maintain_order=True)}
        blocks += [_spikes(name, part) for name, part in parts.items() if part["spike"].any()]
        if rank < _MOST_CHARTED:
            blocks += [_rates(name, part) for name, part in parts.items()]
            blocks += [_factors(factors[segment])] if segment in factors else []
            blocks += _in_force(parts[DEATH])
        blocks.append(_grid(rows))
    return Section(Message("By policy year"), blocks)


def _name(decrement: str) -> Text:
    return _USUAL_NAMES.get(decrement, decrement)


def _selection(factors: dict[Segment, FittedSelection]) -> list[Block]:
    if not factors:
        return []
    rows = [
        [segment.text, *row]
        for segment, fitted in factors.items()
        for row in fitted.to_frame().rows()
    ]
    firsts = [
        Message(
            "{segment} {factor:.0%} ({lower:.0%} to {upper:.0%})",
            segment=segment,
            factor=factor,
            lower=lower,
            upper=upper,
        )
        for segment, duration, factor, lower, upper in rows
        if duration == 1
    ]
    text = Message(
        "In the first policy year, the hazard is this share of the ultimate one at the same age: "
        "{shares}. The tables in the sections below are ultimate ones, fitted on exposure "
        "multiplied by these factors. Reserves and premiums take the select rates.",
        shares=firsts,
    )
    columns = [Column(Message("Segment")), Column(_YEAR), Column(Message("Factor"), ".1%")]
    columns += _bounds(".1%")
    return [Paragraph(text), Grid(Message("Select factors"), columns, rows, folded=True)]


def _bounds(spec: str) -> list[Column]:
    return [Column(Message("Lower bound"), spec), Column(Message("Upper bound"), spec)]


def _spikes(name: str, rows: pl.DataFrame) -> Paragraph:
    years = [
        Message("year {duration} ({rate:.1%})", duration=duration, rate=rate)
        for duration, rate in rows.filter("spike").select("duration", "fitted_rate").rows()
    ]
    return Paragraph(
        Message(
            "{decrement}: the smoothing keeps what stands out from the years around, in {years}.",
            decrement=_name(name),
            years=years,
        )
    )


def _rates(name: str, rows: pl.DataFrame) -> Chart:
    # A year with next to no exposure has an interval that would flatten all the others.
    ceiling = 2 * rows.select(pl.max("fitted_upper")).fill_null(1).item()
    years, shown = rows["duration"].to_numpy(), rows.filter(pl.col("upper") <= ceiling)
    series = [
        Series("band", years, lower=rows["fitted_lower"], upper=rows["fitted_upper"], colour=0),
        Series("line", years, rows["fitted_rate"], Message("Smoothed"), colour=0),
        Series(
            "points",
            shown["duration"].to_numpy(),
            shown["rate"],
            Message("Crude"),
            shown["lower"],
            shown["upper"],
            "grey",
        ),
    ]
    note = Message("All ages together, so the rate also rises as the lives grow older.")
    return Chart(
        _name(name),
        _YEAR,
        Message("Rate"),
        series,
        [Rule("y", 0.0)],
        percent_y=True,
        note=note if name == DEATH else "",
    )


def _factors(fitted: FittedSelection) -> Chart:
    years, factor, lower, upper = fitted.to_frame()
    series = [
        Series("line", years.to_numpy(), factor, colour=0),
        Series("points", years.to_numpy(), factor, lower=lower, upper=upper, colour=0),
    ]
    share, rules = Message("Share of the ultimate hazard"), [Rule("y", 1.0)]
    return Chart(Message("Selection"), _YEAR, share, series, rules, percent_y=True)


def _in_force(rows: pl.DataFrame) -> list[Chart]:
    known = rows.drop_nulls("in_force")
    if known.is_empty():
        return []
    series = [Series("line", [0, *known["duration"]], [1.0, *known["in_force"]], colour=0)]
    note = Message("Under these decrements alone: maturities and other exits are left out.")
    title, years = Message("Share in force"), Message("Years since issue")
    return [Chart(title, years, title, series, [Rule("y", 0.0)], percent_y=True, note=note)]


def _grid(rows: pl.DataFrame) -> Grid:
    columns = [
        Column(Message("Decrement")),
        Column(_YEAR),
        Column(Message("Initial exposure"), ",.0f"),
        Column(Message("Exits"), ",.0f"),
        Column(Message("Rate"), ".3%"),
        *_bounds(".3%"),
        Column(Message("Smoothed"), ".3%"),
        Column(Message("Dependent rate"), ".3%"),
        Column(Message("Share in force"), ".1%"),
    ]
    shown = rows.select(
        *("decrement", "duration", "initial_exposure", "exits", "rate", "lower", "upper"),
        *("fitted_rate", "dependent_rate", "in_force"),
    )
    named = [[_name(name), *rest] for name, *rest in shown.rows()]
    return Grid(Message("Rates by policy year"), columns, named, folded=True)
