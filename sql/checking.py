"""The stage `check`: each row is flagged, assigned to its life, and put in a partition."""

import datetime as dt
import math
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl

from qxflow.core.disclosure import RARE, Disclosure
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.quality.as_of import (
    calendar_findings,
    extracts_date,
    snapshot_calendar,
    window_findings,
)
from qxflow.quality.checks import EXCLUDABLE
from qxflow.quality.issue_ages import Evidence, IssueAges, evidence_of, settle_issue_ages
from qxflow.quality.result import Checked, Partition
from qxflow.quality.settings import Linkage, Quality
from qxflow.quality.stated_limits import Limits, stated_limits
from qxflow.reading import codes
from qxflow.reading.fields import FIELDS
from qxflow.reading.free_columns import Reading, reading_of
from qxflow.sql.households import find_households
from qxflow.sql.inputs import ANALYSED, ISSUED, KEYED, Inputs
from qxflow.sql.linking import Linked, link
from qxflow.sql.pooling import pool_rare_values
from qxflow.sql.session import Session, session
from qxflow.sql.suspicions import suspicions

_ROWS_A_PARTITION = 1_500_000
_BYTES_A_ROW = 2_500  # at the peak of a consolidation in which no life is plain
_LEAST_BYTES_A_ROW = 600  # of the results, which cannot spill


@dataclass(frozen=True)
class _Calendar:
    """When deaths became known."""

    as_of: dt.date | None = None
    snapshots: tuple[dt.date, ...] = ()
    first_report_date: dt.date | None = None
    findings: list[Finding] = field(default_factory=list)


def check_rows(
    inputs: Inputs,
    observation: Observation | None,
    linkage: Linkage | None,
    quality: Quality,
    joint_deaths: str | None,
    disclosure: Disclosure,
    workspace: Workspace,
) -> Checked:
    _refuse_split_by_claim_status(inputs)
    kinds = [kind for kind in KEYED if kind in inputs.sources]
    with session(workspace, inputs.ingested) as db:
        db = db.given(
            inputs=inputs,
            kinds=kinds,
            observation=observation,
            given_as_of=observation and observation.as_of,
            excludable=list(EXCLUDABLE),
            excluded=quality.exclude,
            joint_deaths=joint_deaths,
            causes=codes,
        )
        _give_keys(db, kinds)
        issue_ages, about_ages = _read_issue_ages(db, inputs)
        db = db.given(issue_ages=issue_ages)
        calendar, linked, limits = _Calendar(), None, Limits()
        if "policies" in kinds and observation:
            calendar = _read_calendar(db, inputs, observation)
            limits = _read_limits(db, inputs, calendar)
        for kind in inputs.sources:
            name = "cells" if kind in ("counts", "life_tables") else kind
            db.run(f"check/{name}", kind=kind, first_days=limits.first_days, **vars(calendar))
        if "policies" in kinds and linkage:
            linked = link(db, inputs, linkage, workspace.folder)
        pooled, pooling = pool_rare_values(db, inputs, disclosure, linked=linked is not None)
        db = db.given(pooled=pooled, rare=RARE)
        db = db.given(households=find_households(db, inputs, linked=linked is not None))
        count = _partition_count(inputs, workspace)
        files = {
            kind: _write_partitions(db, kind, count, linked, workspace) for kind in inputs.sources
        }
        for kind, parts in files.items():
            db.show_files(kind, [path for part in parts for path in part])
        measures = suspicions(db, inputs)
        factors = _read_factors(db, inputs)
    return Checked(
        findings=(*calendar.findings, *pooling, *about_ages),
        issue_ages=issue_ages,
        factors=factors,
        partitions=tuple(
            Partition(n, {kind: parts[n] for kind, parts in files.items() if n < len(parts)})
            for n in range(count)
        ),
        measures=(*measures, *(linked.measures if linked else ())),
        as_of=calendar.as_of,
        snapshots=calendar.snapshots,
        first_report_date=calendar.first_report_date,
        survivors_only=limits.survivors_only,
        linked=linked.joined if linked else None,
        audit={
            "extracts.duckdb": inputs.ingested.database,
            **({"near_matches.csv": linked.near_matches} if linked else {}),
        },
    )


def _refuse_split_by_claim_status(inputs: Inputs) -> None:
    if "status" not in inputs.death_columns or inputs.has("policies", "status"):
        return
    for file in inputs.files("claims"):
        if "status" in file.fields:
            raise InputError(
                f"[late_claims] cannot develop apart by the `status` of {file.name}. A claim goes "
                "from pending to paid as it ages, and no exposure belongs to either.",
                'Remove "status" from `by`, or map a column of the policies to `status`.',
            )


def _give_keys(db: Session, kinds: list[str]) -> None:
    if not kinds:
        return
    db.run("check/placeholder_ids", kinds=[kind for kind in kinds if kind != "claims"])
    placeholders = db.count("placeholder_ids")
    for kind in kinds:
        db.run("check/identified", kind=kind, placeholders=placeholders)
    if "policies" in kinds:
        db.run("check/policy_lives")
    for kind in kinds:
        db.run("check/keyed", kind=kind)


def _read_issue_ages(db: Session, inputs: Inputs) -> tuple[IssueAges, list[Finding]]:
    """Settle the basis of the issue ages, and impute the missing birth dates from them."""
    issued = [kind for kind in ISSUED if kind in inputs.sources and inputs.with_issue]
    for kind in issued:
        db.run("check/issued", kind=kind)
    evidence = Evidence()
    if any(inputs.has(kind, "issue_age") for kind in issued):
        rows = db.frame("check/issue_ages", issued=issued)
        evidence = evidence_of(rows) + Evidence(
            *rows.select(pl.sum("birth_dates", "imputed")).row(0)
        )
    ages, findings = settle_issue_ages(evidence, inputs.wanted, policies="policies" in issued)
    for kind in issued:
        db.run("check/aged", kind=kind, issue_ages=ages)
    return ages, findings


def _read_factors(db: Session, inputs: Inputs) -> dict[str, Reading]:
    """How to read each factor that is no field, from all its values in the rows that stand."""
    labelled = [name for name, column in inputs.wanted.derived.items() if not column.year]
    return {
        alias: reading_of(db.frame("check/factor_values", kind=kind, alias=alias).to_series())
        for kind in inputs.sources.keys() & ANALYSED
        for alias, name in inputs.factors.items()
        if name not in (*FIELDS[kind], *labelled)
    }


def _read_calendar(db: Session, inputs: Inputs, observation: Observation) -> _Calendar:
    calendar = snapshot_calendar(db.frame("check/snapshot_dates"), observation.end)
    db.show_frame("calendar", calendar)
    snapshots = tuple(calendar["snapshot_date"].unique().sort())
    claims = inputs.sources.get("claims", ())
    reports = dict(db.run("check/report_dates").fetchall()) if claims else None
    stated = [source.extracted_on for source in claims if source.extracted_on]
    as_of, findings = extracts_date(observation, reports, snapshots, stated)
    first = None
    if snapshots and not reports:
        [shown] = db.row("check/first_deaths")
        first = shown if shown in snapshots else snapshots[0]
        findings += calendar_findings(calendar, observation)
    return _Calendar(as_of, snapshots, first, [*window_findings(observation), *findings])


def _read_limits(db: Session, inputs: Inputs, calendar: _Calendar) -> Limits:
    policies, claims = inputs.sources["policies"], inputs.sources.get("claims", ())
    decrements = inputs.wanted.decrements
    needed = claims or any(source.vanished in decrements for source in policies)
    shown = db.frame("check/source_exits") if needed else None
    return stated_limits(policies, claims, shown, len(calendar.snapshots), decrements)


def _partition_count(inputs: Inputs, workspace: Workspace) -> int:
    rows = sum(file.rows for kind in KEYED for file in inputs.files(kind))
    if not rows:
        return 1
    limit = workspace.memory_limit or math.inf
    if workspace.partitions and rows / workspace.partitions * _LEAST_BYTES_A_ROW > limit:
        raise InputError(
            f"There is too little memory for partitions of {rows // workspace.partitions:,} rows.",
            "Under [compute], raise `memory_limit`, or remove `partitions`.",
        )
    size = min(_ROWS_A_PARTITION, limit / _BYTES_A_ROW)
    return workspace.partitions or max(math.ceil(rows / size), workspace.workers)


def _write_partitions(
    db: Session, kind: str, count: int, linked: Linked | None, workspace: Workspace
) -> list[tuple[Path, ...]]:
    """Write a kind's rows, and give each partition's files: an empty one if it has no row."""
    count = count if kind in KEYED else 1
    write = partial(
        db.run, "check/partition", kind=kind, keyed=kind in KEYED, linked=linked, partitions=count
    )
    folder, single = workspace.folder / kind, workspace.folder / f"{kind}.parquet"
    write(path=single, empty=count > 1)
    if count == 1:
        return [(single,)]
    write(path=folder, empty=False)
    return [
        tuple(sorted((folder / f"part={n}").glob("*.parquet"))) or (single,) for n in range(count)
    ]
