"""Each life once, and the verdict on the data."""

import datetime as dt
from functools import partial

from qxflow.core.findings import Finding
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.expectations.judging import judge
from qxflow.quality.aggregate_checks import sound_counts, sound_life_tables
from qxflow.quality.exit_causes import exit_findings
from qxflow.quality.issue_ages import ages_of_counts
from qxflow.quality.measures import release_rows
from qxflow.quality.missing_keys import keys_for
from qxflow.quality.result import Checked, Consolidated
from qxflow.quality.settings import Deaths, Quality
from qxflow.quality.totals import account
from qxflow.quality.wording import finding_of, findings_of
from qxflow.reading.result import Ingested
from qxflow.reading.sources import Source, source_labels
from qxflow.reading.wanted import NOTHING_MORE, Wanted
from qxflow.sql.consolidating import Job, consolidate_partition, write_audit
from qxflow.sql.inputs import Inputs
from qxflow.tasks.stage import stage


@stage(gives="consolidated")
def consolidate(
    ingested: Ingested,
    checked: Checked,
    sources: dict[str, tuple[Source, ...]],
    segments: tuple[str, ...],
    death_columns: tuple[str, ...],
    contract_columns: tuple[str, ...],
    observation: Observation | None,
    deaths: Deaths,
    quality: Quality,
    valuation_date: dt.date,
    workspace: Workspace,
    guarantees: bool = False,
    stated_product: str | None = None,
    wanted: Wanted = NOTHING_MORE,
    best_estimate: bool = False,
) -> Consolidated:
    inputs = Inputs(ingested, sources, segments, death_columns, contract_columns, wanted)
    # The job travels to the workers, which need no mapper of their own.
    local = Workspace(workspace.folder, workspace.memory_limit)
    valued = (guarantees, stated_product, best_estimate)
    job = Job(inputs, checked, observation, deaths, valuation_date, local, *valued)
    parts = workspace.map(partial(consolidate_partition, job), checked.partitions)
    cells, counts, life_tables = parts[0].cells, None, None
    if cells is not None and "counts" in sources:
        names = source_labels("counts", sources["counts"]).items()
        undeclared = {n: name for n, name in names if sources["counts"][n].overlap is None}
        counts = sound_counts(cells, segments, undeclared, wanted)
    elif cells is not None:
        life_tables = sound_life_tables(cells, segments)
    tallies = [part.tallies for part in parts]
    total = account(tallies, ingested.files, sources, observation, checked, counts)
    age_basis, about_ages = checked.issue_ages.of_attained_ages, list[Finding]()
    if cells is not None and inputs.policy_year:
        age_basis, about_ages = ages_of_counts(cells, total.tallies["rules"], wanted.age_basis)
    audit = write_audit(job, parts)
    verdicts, results = judge([*checked.measures, *total.measures], inputs, quality, workspace)
    exits = exit_findings(total.tallies.get("exits"), ingested.files, wanted.decrements)
    findings = (*findings_of(verdicts), *total.findings, *about_ages, *exits)
    failed = [finding_of(verdict) for verdict in verdicts if verdict.stops]
    doubts = (f for f in (*ingested.findings, *checked.findings, *findings) if f not in failed)
    return Consolidated(
        findings=findings,
        rows=release_rows(total.tallies["rules"]),
        failed_gates=(*quality.unsettled(doubts), *(finding.message for finding in failed)),
        lives=total.lives,
        as_of=checked.as_of,
        snapshots=checked.reporting_snapshots,
        feeds=total.limits.feeds,
        missing_keys=(*keys_for(findings, sources), *total.limits.missing_keys),
        spells=tuple(part.spells for part in parts if part.spells),
        contract_spells=tuple(part.contract_spells for part in parts if part.contract_spells),
        age_basis=age_basis,
        issue_age_basis=checked.issue_ages.basis,
        contracts=tuple(part.contracts for part in parts if part.contracts),
        exact_ages=parts[0].exact_ages,
        counts=counts.cells if counts else None,
        counts_by_factors=counts.by_factors if counts else None,
        life_tables=life_tables,
        verdicts=tuple(verdicts),
        tallies=total.tallies,
        audit={**audit, results.name: results},
    )
