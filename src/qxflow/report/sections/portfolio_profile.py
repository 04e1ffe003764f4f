"""The quality report's headcounts, and its description of the portfolio."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.messages import Message
from qxflow.quality.oddities import heaps
from qxflow.release.run_results import QualityResults
from qxflow.report.blocks import Block, Chart, Column, Grid, Paragraph, Section, Series

_MOVES = {
    "opening": Message("Opening"),
    "entries": Message("Entries"),
    "exits": Message("Exits"),
    "deaths": Message("Deaths"),
    "vanished": Message("Vanished"),
    "closing": Message("Closing"),
    "hindsight": Message("Closing, with hindsight"),
}
_BAND = 5
_HEAPS_SHOWN = 10


def sections(results: QualityResults) -> list[Section]:
    tallies, counts = results.consolidated.tallies, results.consolidated.counts
    title = Message("The portfolio")
    if counts is not None and counts.height:
        return [Section(title, list(_counts(counts)))]
    if "headcounts" not in tallies or not results.consolidated.lives:
        return []
    description = [*_moves(tallies), *_ages(tallies["ages"]), *_death_dates(tallies["death_dates"])]
    return [Section(Message("Headcounts"), list(_headcounts(tallies))), Section(title, description)]


def _headcounts(tallies: dict[str, pl.DataFrame]) -> Iterator[Block]:
    yield Paragraph(
        Message(
            "Opening + entries - exits - deaths = closing. A life that leaves and comes back is an "
            "exit and an entry; one that leaves on the last day of a year is not in its closing."
        )
    )
    years = tallies["headcounts"]
    rate = 1000 * pl.col("deaths") / pl.col("exposure")
    moves = [move for move in _MOVES if move in years.columns]
    yield Grid(
        Message("Lives, with hindsight"),
        [
            Column(Message("Year")),
            *(Column(_MOVES[move], ",") for move in moves),
            Column(Message("Years exposed"), ",.0f"),
            Column(Message("Deaths per 1,000 years"), ",.2f"),
        ],
        years.select("year", *moves, "exposure", rate=rate.fill_nan(None)).rows(),
        folded=years.height > 25,
    )
    if "snapshots" in tallies:
        shown = {(date, move): count for date, move, count in tallies["snapshots"].iter_rows()}
        dates = sorted({date for date, _ in shown})
        yield Grid(
            Message("Contracts, as each snapshot showed them"),
            [Column(Message("Snapshot")), *(Column(label, ",") for label in _MOVES.values())],
            [[date, *(shown.get((date, move), 0) for move in _MOVES)] for date in dates],
            note=Message(
                "All that the first snapshot shows counts as its entries. The last column differs "
                "from the closing by the entries, exits and deaths that came to light later."
            ),
            folded=len(dates) > 25,
        )


def _moves(tallies: dict[str, pl.DataFrame]) -> Iterator[Block]:
    years = tallies["headcounts"].join(tallies["new_contracts"], "year", "left").fill_null(0)
    year = Message("Year")
    yield Chart(
        Message("New contracts and exits"),
        year,
        Message("Number"),
        [
            Series("bars", years["year"], years["contracts"], Message("New contracts")),
            Series("bars", years["year"], years["exits"], Message("Lives that left")),
        ],
    )
    deaths = Message("Deaths")
    yield Chart(
        Message("Deaths by year"), year, deaths, [Series("bars", years["year"], years["deaths"])]
    )


def _ages(ages: pl.DataFrame) -> Iterator[Block]:
    for (date,), lives in ages.group_by("date", maintain_order=True):
        sexes = [
            (-1, lives.filter(sex="M"), Message("Men")),
            (1, lives.filter(sex="F"), Message("Women")),
            (1, lives.filter(pl.col("sex").is_null()), Message("Sex unknown")),
        ]
        yield Chart(
            Message("Age pyramid on {date}", date=date),
            Message("Lives"),
            Message("Age"),
            [_by_age(frame, label, side) for side, frame, label in sexes if frame.height],
            stacked=True,
            horizontal=True,
        )
    if ages.height:
        yield _in_force(ages.filter(date=ages["date"].max()))


def _by_age(lives: pl.DataFrame, label: Message, side: int) -> Series:
    totals = lives.group_by("age").agg(pl.sum("lives")).sort("age")
    return Series("bars", totals["age"], totals["lives"] * side, label)


def _in_force(ages: pl.DataFrame) -> Grid:
    groups = [
        (Message("Men"), pl.col("sex") == "M"),
        (Message("Women"), pl.col("sex") == "F"),
        *(
            [
                (Message("Contributors"), ~pl.col("pensioner")),
                (Message("Pensioners"), pl.col("pensioner")),
            ]
            if ages["pensioner"].any()
            else []
        ),
        (Message("All"), pl.col("lives") > 0),
    ]
    sums = [
        pl.col("lives").filter(chosen).sum().alias(str(n)) for n, (_, chosen) in enumerate(groups)
    ]
    bands = ages.group_by(pl.col("age") // _BAND * _BAND).agg(sums).sort("age")
    rows = [[f"{age}-{age + _BAND - 1}", *lives] for age, *lives in bands.iter_rows()]
    return Grid(
        Message("Lives in force on {date}, by age and status", date=ages["date"][0]),
        [Column(Message("Ages")), *(Column(label, ",") for label, _ in groups)],
        [*rows, [Message("All"), *ages.select(sums).row(0)]],
        strong_rows=[len(rows)],
        folded=True,
    )


def _death_dates(dates: pl.DataFrame) -> Iterator[Block]:
    if dates.is_empty():
        return
    months = (
        dates.group_by(pl.col("date").dt.truncate("1mo"))
        .agg(pl.sum("rows"))
        .sort("date")
        .upsample("date", every="1mo")
        .select(
            pl.col("date").dt.year() + (pl.col("date").dt.month() - 0.5) / 12,
            pl.col("rows").fill_null(0),
        )
    )
    yield Chart(
        Message("Deaths by month"),
        Message("Year"),
        Message("Deaths"),
        [Series("line", months["date"], months["rows"])],
        wide=True,
        note=Message("A fall in the last months is usually deaths not yet reported."),
    )
    heaped = heaps(dates).sort("rows", "date", descending=[True, False])
    if heaped.height:
        yield Grid(
            Message("Dates on which deaths are most heaped"),
            [Column(Message("Date")), Column(Message("Deaths"), ",")],
            heaped.select("date", "rows").head(_HEAPS_SHOWN).rows(),
            folded=True,
        )


def _counts(counts: pl.DataFrame) -> Iterator[Block]:
    axes = {"age": Message("Age"), "year": Message("Year")}
    for axis in [axis for axis in axes if axis in counts.columns]:
        totals = counts.group_by(axis).agg(pl.sum("exposure", "deaths")).sort(axis)
        for column, label in {"exposure": Message("Exposure"), "deaths": Message("Deaths")}.items():
            yield Chart(label, axes[axis], label, [Series("line", totals[axis], totals[column])])
