"""Premium grids and the run-off, as charts with their figures folded beneath."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.messages import Message, Plural, Text
from qxflow.core.segments import Segment, split
from qxflow.report.blocks import Block, Chart, Column, Grid, Series
from qxflow.valuation.bases import BY_AMOUNT, EXPERIENCE, EXPERIENCE_PERIOD, REFERENCE
from qxflow.valuation.interest import Interest

_BASES = {
    EXPERIENCE: Message("Experience"),
    REFERENCE: Message("Reference"),
    EXPERIENCE_PERIOD: Message("Experience, period table"),
    BY_AMOUNT: Message("Experience, by amounts"),
}
FLOWS = {
    "benefits": Message("Benefits"),
    "surrenders": Message("Surrender values"),
    "expenses": Message("Expenses"),
    "premiums": Message("Premiums"),
}
_MOST_CHARTS = 4
# The run-off is drawn until the reserve falls under this share of its peak.
_TAIL = 1e-3


def basis_label(basis: str) -> Text:
    return _BASES.get(basis, basis)


def premium_blocks(
    premiums: pl.DataFrame, segments: tuple[str, ...], interest: Interest, in_points: set[str]
) -> Iterator[Block]:
    own = premiums.filter(pl.col("interest").eq_missing(pl.lit(interest.flat_rate, pl.Float64)))
    parts = [
        (segment, rows)
        for segment, part in split(own, segments).items()
        for rows in part.partition_by("product_name", maintain_order=True)
    ]
    for segment, rows in parts[:_MOST_CHARTS]:
        unit = Message("Value of one point")
        if rows["product_name"][0] not in in_points:
            unit = Message("Single premium for 1")
        yield Chart(_title(segment, rows), Message("Age"), unit, _lines(rows, "age", "single"))
    for segment, part in list(split(premiums, segments).items())[: 3 * _MOST_CHARTS]:
        for rows in part.partition_by("product_name", maintain_order=True):
            yield _premium_grid(segment, rows)


def _lines(rows: pl.DataFrame, x: str, y: str) -> list[Series]:
    """A line for each basis, the usual ones in the same colours on every chart."""
    parts = rows.partition_by("basis", as_dict=True)
    order = list(dict.fromkeys([*_BASES, *rows["basis"]]))
    return [
        Series("line", part[x], part[y], basis_label(basis), colour=order.index(basis))
        for (basis,), part in parts.items()
    ]


def _title(segment: Segment, rows: pl.DataFrame) -> Text:
    title: Text = rows["product_name"][0]
    if years := rows["years"][0]:
        title = Plural(
            "{product} over {years:g} year",
            "{product} over {years:g} years",
            years,
            product=title,
            years=years,
        )
    if segment.columns:
        return Message("Premiums: {product}, {segment}", product=title, segment=segment.label)
    return Message("Premiums: {product}", product=title)


def _premium_grid(segment: Segment, rows: pl.DataFrame) -> Grid:
    ages = rows["age"].unique().sort().to_list()
    columns, cells = [Column(Message("Age"))], []
    shown = rows.filter(pl.col("basis").is_in([EXPERIENCE, REFERENCE]))
    for part in shown.sort("interest", "basis").partition_by("interest", "basis"):
        label, rate = basis_label(part["basis"][0]), part["interest"][0]
        if rate is not None:
            label = Message("{basis} at {rate:.2%}", basis=label, rate=rate)
        columns.append(Column(label, ",.2f"))
        cells.append(dict(zip(part["age"], 1000 * part["single"], strict=True)))
        if part["equivalent_rate"].count():
            columns.append(Column(Message("Equivalent rate"), ".2%"))
            cells.append(dict(part.select("age", "equivalent_rate").iter_rows()))
    return Grid(
        Message("{title}, by age and interest", title=_title(segment, rows)),
        columns,
        [[age, *(column.get(age) for column in cells)] for age in ages],
        Message("Pure single premiums for 1,000. Level and loaded ones are in premiums.csv."),
        folded=True,
    )


def worth_showing(run_off: pl.DataFrame) -> pl.DataFrame:
    size = pl.max_horizontal(pl.col("reserve", "benefits").abs())
    last = run_off.filter(size >= _TAIL * size.max())["year"].max()
    return run_off.filter(pl.col("year") <= last)


def run_off_blocks(run_off: pl.DataFrame) -> Iterator[Block]:
    shown = worth_showing(run_off)
    figures = {
        "benefits": Message("Benefits paid in the year"),
        "reserve": Message("Reserve at the start of the year"),
    }
    for column, title in figures.items():
        yield Chart(
            title, Message("Year"), Message("Expected amount"), _lines(shown, "year", column)
        )
    labels = {"in_force": Message("Contracts in force"), **figures}
    labels |= {part: label for part, label in FLOWS.items() if part in shown and part not in labels}
    yield Grid(
        Message("Run-off on the experience table"),
        [Column(Message("Year")), *(Column(label, ",.0f") for label in labels.values())],
        shown.filter(basis=EXPERIENCE).select("year", *labels).rows(),
        folded=True,
    )
