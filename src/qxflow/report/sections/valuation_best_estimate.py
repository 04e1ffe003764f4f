"""A best estimate's parts and cash flows, its life module, and reserves by duration."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from qxflow.core.messages import Message, Text
from qxflow.report.blocks import Block, Chart, Column, Grid, Heading, Paragraph, Rule, Series
from qxflow.report.sections.valuation_charts import FLOWS, basis_label, worth_showing
from qxflow.valuation.bases import EXPERIENCE
from qxflow.valuation.timeline import PARTS

_MONEY = "z,.0f"
SHOCKS = {
    "mortality": Message("Mortality: rates 15% higher"),
    "longevity": Message("Longevity: rates 20% lower"),
    "catastrophe": Message("Catastrophe: 0.15 points more for a year"),
    "lapse_up": Message("Lapse: rates 50% higher"),
    "lapse_down": Message("Lapse: rates 50% lower, by at most 20 points"),
    "lapse_mass": Message("Lapse: 40% leave at once"),
    "expense": Message("Expenses: 10% higher, and a point more inflation"),
}
_SUMS = {"diversification": Message("Diversification"), "total": Message("Total")}


def best_estimate_blocks(
    frames: Mapping[str, pl.DataFrame], run_off: pl.DataFrame
) -> Iterator[Block]:
    yield Heading(Message("Best estimate"))
    totals = frames["best_estimate"].group_by("basis", maintain_order=True)
    bases = totals.agg(pl.sum(*PARTS, "reserve")).to_dicts()
    text = Message(
        "The reserve is the value of benefits, surrender values and expenses, less that of "
        "premiums. Lapses come at the end of each policy year, after its deaths."
    )
    if bases[0]["reserve"] < 0:
        negative = Message("It is negative: the premiums to come are worth more than the outgo.")
        text = Message("{first} {second}", first=text, second=negative)
    yield Paragraph(text)
    rows = [[FLOWS[part], *(sign * b[part] for b in bases)] for part, sign in PARTS.items()]
    yield Grid(
        Message("The parts of the reserve"),
        [
            Column(Message("Present value")),
            *(Column(basis_label(b["basis"]), _MONEY) for b in bases),
        ],
        [*rows, [Message("Reserve"), *(basis["reserve"] for basis in bases)]],
        strong_rows=(len(rows),),
    )
    yield _cash_flows(worth_showing(run_off.filter(basis=pl.lit(EXPERIENCE))))
    yield _life_module(frames["life_module"])


def _cash_flows(run_off: pl.DataFrame) -> Chart:
    years, paid = run_off["year"], {part: sign * run_off[part] for part, sign in PARTS.items()}
    lines = [
        Series("line", years, run_off[part], FLOWS[part], colour=number)
        for number, part in enumerate(PARTS)
        if run_off[part].abs().sum()
    ]
    net = pl.DataFrame(paid).sum_horizontal()
    return Chart(
        Message("Expected cash flows of each year"),
        Message("Year"),
        Message("Expected amount"),
        [*lines, Series("dashed", years, net, Message("Outgo less premiums"), colour="grey")],
        [Rule("y", 0)],
        wide=True,
    )


def _life_module(module: pl.DataFrame) -> Grid:
    rows = [[_SUMS.get(risk) or SHOCKS[shock], amount] for risk, shock, amount in module.rows()]
    return Grid(
        Message("Solvency II life module"),
        [Column(Message("Risk")), Column(Message("Capital"), _MONEY)],
        rows,
        Message(
            "Lapse is the worst of its three shocks. The module leaves out disability and revision "
            "risk, reinsurance, profit sharing and tax."
        ),
        strong_rows=(len(rows) - 1,),
    )


def by_duration_blocks(reserves: pl.DataFrame) -> Iterator[Block]:
    """All segments together."""
    own = reserves.filter(basis=pl.lit(EXPERIENCE))
    shown, pooled = own.drop_nulls("duration_from"), own.filter(pl.col("duration_from").is_null())
    if shown.is_empty():
        return
    ages, years = (
        shown.select(f"{axis}_from", f"{axis}_to").unique().sort(f"{axis}_from").rows()
        for axis in ("issue_age", "duration")
    )
    sums = shown.group_by("issue_age_from", "duration_from").agg(pl.sum("reserve"))
    cells = {(age, year): reserve for age, year, reserve in sums.rows()}
    rows = [[_band(*age), *(cells.get((age[0], year)) for year, _ in years)] for age in ages]
    rows.append([_SUMS["total"], *(_total(column) for column in list(zip(*rows, strict=True))[1:])])
    note = Message("The columns are policy years.")
    if len(pooled):
        rest = Message(
            "Contracts that are too few to show apart, or have no issue date, are left out: "
            "{count:,}, with a reserve of {reserve:,.0f}.",
            count=pooled["policies"].sum(),
            reserve=pooled["reserve"].sum(),
        )
        note = Message("{first} {second}", first=note, second=rest)
    yield Grid(
        Message("Reserves by issue age and duration"),
        [
            Column(Message("Issue age")),
            *(Column(_band(*year), _MONEY) for year in years),
            Column(_SUMS["total"], _MONEY),
        ],
        [[*row, _total(row[1:])] for row in rows],
        note,
        strong_rows=(len(rows) - 1,),
    )


def _band(first: int, last: int | None) -> Text:
    if last is None:
        return f"{first}+"
    return str(first) if first == last else f"{first}-{last}"


def _total(cells: Iterable[Any]) -> float:
    return float(sum(cell or 0 for cell in cells))
