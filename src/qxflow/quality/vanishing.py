"""Open contracts that later snapshots lack: they have left, or their source has stopped."""

from collections.abc import Mapping, Sequence

import polars as pl

from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.quality.result import Measure
from qxflow.reading.sources import Source


def vanishings(
    tally: pl.DataFrame, policies: Sequence[Source], names: Mapping[int, str]
) -> tuple[list[Measure], list[Finding]]:
    """A source that sets `vanished` has answered the gate, and has only a finding."""
    measures, findings = [], []
    for (source,), rows in tally.partition_by("source", as_dict=True).items():
        vanished, still_open = rows.select(pl.sum("vanished", "open")).row(0)
        name, declared, remedy = names[source], policies[source].vanished, _if_stopped(rows)
        if declared is None and still_open:
            measures.append(
                Measure("vanished_contracts", vanished, still_open, name, advice=remedy)
            )
        if vanished:
            findings.append(_finding(name, vanished, declared, remedy))
    return measures, findings


def _if_stopped(rows: pl.DataFrame) -> Message | None:
    """The remedy for a source whose snapshots end early, unless another takes most of it over."""
    last = rows.sort("date").row(-1, named=True)
    if last["vanished"] <= last["carried_on"]:
        return None
    return Message(
        "This source has no later snapshot, and no other carries these contracts on. Add its "
        "missing snapshots, or give it `extracted_on = {day}`. Use `vanished` only if they "
        "have truly ended.",
        day=last["date"].isoformat(),
    )


def _finding(source: str, count: int, declared: str | None, remedy: Message | None) -> Finding:
    if declared == "in_force":
        message = Plural(
            "{count:,} open contract vanishes from later snapshots of {source}, and stays "
            "in force as the study says. Its death is missed unless a claim reports it.",
            "{count:,} open contracts vanish from later snapshots of {source}, and stay in "
            "force as the study says. Any of their deaths that no claim reports is missed.",
            count,
            count=count,
            source=source,
        )
        return Finding("vanished_in_force", message, remedy=remedy)
    message = Plural(
        "{count:,} open contract vanishes from later snapshots of {source}. It is "
        "censored midway between the last snapshot that shows it and the next.",
        "{count:,} open contracts vanish from later snapshots of {source}. They are "
        "censored midway between the last snapshot that shows them and the next.",
        count,
        count=count,
        source=source,
    )
    level = Level.NOTE if declared and not remedy else Level.WARNING
    return Finding("vanished_left", message, level, remedy=remedy)
