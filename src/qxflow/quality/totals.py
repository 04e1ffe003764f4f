"""The partitions' counts added up into the measures that the quality checks judge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qxflow.core.findings import Finding
from qxflow.core.observation import Observation
from qxflow.quality.aggregate_checks import Counts
from qxflow.quality.headcounts import daily_headcounts, yearly_headcounts
from qxflow.quality.measures import (
    Tallies,
    add_up,
    by_source,
    count_measures,
    life_measures,
    row_measures,
)
from qxflow.quality.oddities import deathless_ends
from qxflow.quality.result import Checked, Measure
from qxflow.quality.silences import deathless_sources
from qxflow.quality.source_activity import Activities
from qxflow.quality.source_limits import SourceLimits, source_limits
from qxflow.quality.vanishing import vanishings
from qxflow.quality.wording import inferred_findings, survivors_only
from qxflow.reading.result import FileRead
from qxflow.reading.sources import Source, source_names


@dataclass(frozen=True)
class Account:
    tallies: Tallies
    measures: list[Measure]
    findings: list[Finding]
    limits: SourceLimits

    @property
    def lives(self) -> int | None:
        if "lives" in self.tallies:
            return self.tallies["lives"]["exposed"].item()
        given = self.tallies["rules"].filter(kind="lives")
        return int(given.filter(rule="used")["rows"].sum()) if given.height else None


def account(
    parts: Sequence[Tallies],
    files: Sequence[FileRead],
    sources: Mapping[str, Sequence[Source]],
    observation: Observation | None,
    checked: Checked,
    counts: Counts | None,
) -> Account:
    tallies, policies = add_up(parts), sources.get("policies", ())
    tallies["rules"] = by_source(tallies["rules"], files)
    measures = list(row_measures(tallies["rules"], tallies["unreadable"], files))
    findings: list[Finding] = []
    names, limits = dict(enumerate(source_names("policies", policies))), SourceLimits()
    if policies and observation and checked.as_of:
        daily = daily_headcounts(tallies.pop("moves"), observation.start, observation.end)
        tallies["headcounts"] = yearly_headcounts(daily)
        one_system = all(source.system is not None for source in policies)
        measures += life_measures(tallies, checked.snapshot_days, one_system)
        measures.append(deathless_ends(daily))
        del tallies["birth_dates"]
        days, deaths = tallies.pop("source_days"), tallies.pop("source_deaths")
        activities = Activities.of(days, deaths, observation)
        if len(policies) > 1:
            measures.append(deathless_sources(activities, names))
        limits = source_limits(activities, sources, checked.as_of)
        findings += [*limits.findings, *inferred_findings(tallies["lives"].row(0, named=True))]
    if counts is not None:
        measures += count_measures(counts.cells, tallies["rules"], counts.pooled_rows)
    if "repeated_contracts" in tallies:
        measures.append(Measure("repeated_contracts", *tallies["repeated_contracts"].row(0)))
    if "vanished" in tallies:
        gates, vanished = vanishings(tallies["vanished"], policies, names)
        measures += gates
        findings += vanished
    findings += [survivors_only(names[source]) for source in checked.survivors_only]
    findings += counts.findings if counts else ()
    return Account(tallies, measures, findings, limits)
