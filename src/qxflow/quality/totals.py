"""The partitions' counts added up into the measures that the quality checks judge."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.observation import Observation
from qxflow.quality.headcounts import daily_headcounts, yearly_headcounts
from qxflow.quality.measures import (
    Tallies,
    add_up,
    by_source,
    count_measures,
    life_measures,
    row_measures,
)
from qxflow.quality.oddities import deathless_ends, deathless_sources
from qxflow.quality.result import Measure
from qxflow.quality.wording import vanished_finding
from qxflow.reading.result import FileRead
from qxflow.reading.sources import Source


@dataclass(frozen=True)
class Account:
    tallies: Tallies
    measures: list[Measure]
    findings: list[Finding]

    @property
    def lives(self) -> int | None:
        if "lives" in self.tallies:
            return self.tallies["lives"]["exposed"].item()
        given = self.tallies["rules"].filter(kind="lives")
        return int(given.filter(rule="used")["rows"].sum()) if given.height else None


def account(
    parts: Sequence[Tallies],
    files: Sequence[FileRead],
    policies: Sequence[Source],
    observation: Observation | None,
    counts: pl.DataFrame | None,
) -> Account:
    tallies = add_up(parts)
    tallies["rules"] = by_source(tallies["rules"], files)
    measures, findings = list(row_measures(tallies["rules"], tallies["unreadable"], files)), []
    if policies and observation:
        daily = daily_headcounts(tallies.pop("moves"), observation.start, observation.end)
        tallies["headcounts"] = yearly_headcounts(daily)
        measures += [*life_measures(tallies), deathless_ends(daily)]
        del tallies["birth_dates"]
    if counts is not None:
        measures += count_measures(counts, tallies["rules"])
    if "repeated_contracts" in tallies:
        measures.append(Measure("repeated_contracts", *tallies["repeated_contracts"].row(0)))
    names = {file.source: file.source_name for file in files if file.kind == "policies"}
    if "sources" in tallies:
        measures.append(deathless_sources(tallies.pop("sources"), names))
    for source, vanished, still_open in tallies.get("vanished", pl.DataFrame()).iter_rows():
        declared = policies[source].vanished
        if declared is None:
            measures.append(Measure("vanished_contracts", vanished, still_open, names[source]))
        if vanished:
            findings.append(vanished_finding(names[source], vanished, declared))
    return Account(tallies, measures, findings)
