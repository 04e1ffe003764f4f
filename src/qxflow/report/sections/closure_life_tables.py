"""The cells of published life tables that had to be filled."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.messages import Message, Plural
from qxflow.core.segments import Segment
from qxflow.exposure.result import Exposed
from qxflow.life_tables.result import Completed
from qxflow.report.blocks import Block, Chart, Column, Grid, Heading, Paragraph, Series

_MOST_AGES = 5
_MOST_ROWS = 500


def blocks(exposed: Exposed, most_charted: int) -> Iterator[Block]:
    tables = exposed.tables if isinstance(exposed, Completed) else {}
    gappy = {segment: table for segment, table in tables.items() if table["filled"].any()}
    if not gappy:
        return
    yield Heading(Message("Cells filled in the published tables"))
    count = sum(int(table["filled"].sum()) for table in gappy.values())
    yield Paragraph(
        Plural(
            "{count:,} of the {total:,} cells was not published. A missing year takes its age's "
            "trend in time, and a missing age its neighbours' rates. life_tables.csv flags it.",
            "{count:,} of the {total:,} cells were not published. A missing year takes its age's "
            "trend in time, and a missing age its neighbours' rates. life_tables.csv flags them.",
            count,
            count=count,
            total=sum(len(table) for table in tables.values()),
        )
    )
    for segment, table in list(gappy.items())[:most_charted]:
        if "year" in table.columns and table["year"].n_unique() > 1:
            yield _chart(segment, table)
    yield _grid(gappy)


def _chart(segment: Segment, table: pl.DataFrame) -> Chart:
    ages = table["age"].unique().sort()[1:]
    shown = table.filter(
        pl.col("age").is_in(ages.gather_every(-(-len(ages) // _MOST_AGES)).to_list())
    )
    series = [
        Series("line", rows["year"], rows["lx"], Message("Age {age}", age=age), colour=colour)
        for colour, ((age,), rows) in enumerate(shown.group_by("age", maintain_order=True))
    ]
    filled = shown.filter("filled")
    series.append(Series("points", filled["year"], filled["lx"], Message("Filled"), colour="grey"))
    title = Message("Survivors by year: {segment}", segment=segment.text)
    return Chart(title, Message("Year"), Message("Survivors"), series)


def _grid(tables: dict[Segment, pl.DataFrame]) -> Grid:
    rows = [
        (segment.text, row.get("year"), row["age"], row["lx"], row["qx"])
        for segment, table in tables.items()
        for row in table.filter("filled").iter_rows(named=True)
    ]
    columns = [
        Column(Message("Segment")),
        Column(Message("Year")),
        Column(Message("Age")),
        Column("lx", ",.0f"),
        Column("qx", ".6f"),
    ]
    note = Message("The first {count:,} are shown.", count=_MOST_ROWS) if rows[_MOST_ROWS:] else ""
    return Grid(Message("Filled cells"), columns, rows[:_MOST_ROWS], note, folded=True)
