"""The stage `consolidate`: a partition's rows become one history of cover for each life."""

import datetime as dt
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.errors import InputError
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.quality.checks import EXCLUDABLE
from qxflow.quality.outcomes import ROW_RULES, rules_with
from qxflow.quality.result import Checked, Partition
from qxflow.quality.settings import Deaths
from qxflow.reading import codes
from qxflow.sql.inputs import KEYED, Inputs
from qxflow.sql.session import Session, session

# The table in which each kind's rows get their rule.
_TABLES = {"policies": "history", "claims": "notices", "contracts": "listed"}
_TALLIES = (
    "fates",
    "statuses",
    "death_dates",
    "birth_dates",
    "lives",
    "moves",
    "new_contracts",
    "ages",
    "source_days",
    "source_deaths",
)
_DAYS_IN_CALENDAR = dt.date.max.toordinal()
_AUDIT_LISTS = ("set_aside", "merged", "suspicious")


@dataclass(frozen=True)
class Job:
    """What every partition's consolidation shares."""

    inputs: Inputs
    checked: Checked
    observation: Observation | None
    deaths: Deaths
    valuation_date: dt.date
    workspace: Workspace
    guarantees: bool = False
    stated_product: str | None = None
    best_estimate: bool = False

    def aliases(self) -> dict[str, dict[str, str]]:
        """By role, the statements' names for the study's columns, and their names in results."""
        named = {
            "segment": self.inputs.segments,
            "death_by": [f"by_{name}" for name in self.inputs.death_columns],
            "contract_by": [f"by_{name}" for name in self.inputs.contract_columns],
            "factor": [f"by_{name}" for name in self.inputs.wanted.factor_columns],
        }
        return {
            role: {f"{role}_{n}": name for n, name in enumerate(names)}
            for role, names in named.items()
        }


@dataclass
class Part:
    """One partition's results. `ledger` lists each row that was set aside or merged."""

    ledger: Path
    tallies: dict[str, pl.DataFrame] = field(default_factory=dict)
    spells: Path | None = None
    contract_spells: Path | None = None
    contracts: Path | None = None
    exact_ages: Path | None = None
    cells: pl.DataFrame | None = None


def consolidate_partition(job: Job, partition: Partition) -> Part:
    # Partitions may run at once, and each spills on its own.
    folder = job.workspace.folder / f"part_{partition.number}"
    part = Part(folder / "ledger.parquet")
    with session(replace(job.workspace, folder=folder)) as empty:
        db = _prepare(empty, job, partition)
        if "policies" in partition.files:
            _resolve_lives(db, job)
            spells = _named(db.frame("consolidate/spells"), job)
            part.spells = _write(spells, folder / "spells.parquet")
            if job.inputs.wanted.by_contract:
                path = folder / "contract_spells.parquet"
                part.contract_spells = _write(_contract_spells(db, job), path)
        if "policies" in partition.files or "contracts" in partition.files:
            part.contracts = _write(_in_force(db, job), folder / "contracts.parquet")
        for kind in partition.files.keys() - KEYED:
            used = _named(_with_factors_read(_used(db, kind), job), job)
            if kind == "lives":
                part.exact_ages = _write(used, folder / "exact_ages.parquet")
            else:
                part.cells = used
        db.run("consolidate/ledger", path=part.ledger)
        part.tallies = {name: db.frame(f"tally/{name}") for name in _tallies(job, part)}
    return part


def write_audit(job: Job, parts: list[Part]) -> dict[str, Path]:
    lists = _AUDIT_LISTS if "policies" in job.inputs.sources else _AUDIT_LISTS[:1]
    paths = {name: job.workspace.folder / f"{name}.csv" for name in lists}
    outcomes = pl.DataFrame(
        {"rule": list(ROW_RULES), "outcome": [r.outcome for r in ROW_RULES.values()]}
    )
    with session(job.workspace) as db:
        db.show_files("located", [part.ledger for part in parts])
        db.show_frame("outcomes", outcomes)
        _name_files(db, job.inputs)
        for name, path in paths.items():
            db.run("consolidate/audit", list=name, path=path)
    return {path.name: path for path in paths.values()}


def _prepare(db: Session, job: Job, partition: Partition) -> Session:
    for kind, paths in partition.files.items():
        db.show_files(kind, paths)
    _name_files(db, job.inputs)
    aliases, claims = job.aliases(), job.inputs.sources.get("claims", ())
    db = db.given(
        inputs=job.inputs,
        observation=job.observation,
        deaths=job.deaths,
        valuation_date=job.valuation_date,
        guarantees=job.guarantees
        or any(job.inputs.has(kind, "guaranteed") for kind in ("policies", "contracts")),
        stated_product=job.stated_product or "",
        best_estimate=job.best_estimate,
        as_of=job.checked.as_of,
        snapshots=job.checked.snapshots,
        first_report_date=job.checked.first_report_date,
        survivors_only=job.checked.survivors_only,
        issue_ages=job.checked.issue_ages,
        causes=codes,
        reports_from=min((s.observed_from or dt.date.min for s in claims), default=dt.date.min),
        segments=list(aliases["segment"]),
        death_by=list(aliases["death_by"]),
        contract_by=list(aliases["contract_by"]),
        tables={kind: _TABLES.get(kind, "cells") for kind in partition.files},
        keyed=KEYED,
        # A quarter of a portfolio may be born on 1 January, which needs no list.
        suspicions=[name for name in EXCLUDABLE if name != "born_on_1_january"],
        unknown=UNKNOWN_SEGMENT,
    )
    db.run(
        "consolidate/rules",
        quarantines=rules_with("quarantined"),
        exclusions=rules_with("excluded"),
    )
    return db


def _name_files(db: Session, inputs: Inputs) -> None:
    names = pl.DataFrame({"name": [file.name for file in inputs.ingested.files]})
    db.show_frame("file_names", names.with_row_index("file"))


def _resolve_lives(db: Session, job: Job) -> None:
    snapshots = job.inputs.has("policies", "snapshot_date")
    if "claims" not in job.inputs.sources:
        db.run("consolidate/no_claims")
    db.run("consolidate/histories")
    db.run("consolidate/duplicates", table="history", within=", life, snapshot_date")
    db.run("consolidate/duplicates", table="notices", within=", life_key")
    needed = {
        "covers": job.inputs.has("policies", "product"),
        "latest_snapshot": snapshots,
        "newcomers": bool(job.checked.snapshots),
        "earlier_states": snapshots,
        "identities": True,
        "joint_deaths": job.deaths.joint == "first_death",
        "deaths": True,
        "same_snapshot": snapshots,
        "retirements": any(source.retirements for source in job.inputs.sources["policies"]),
        "vanished": snapshots,
        "later_sources": len(job.inputs.sources["policies"]) > 1,
        "after_death": True,
        "fates": True,
        "past_amounts": True,
        "cover": True,
        "unite": True,
    }
    for name in filter(needed.get, needed):
        db.run(f"consolidate/{name}")
    db.run("tally/stays")


def _contract_spells(db: Session, job: Job) -> pl.DataFrame:
    decrements = pl.Series(job.inputs.wanted.decrements, dtype=pl.String)
    # No other decrement claims a contract that ends on its maturity date.
    maturities = decrements.filter(codes.says_planned(decrements)).to_list()
    db.run("consolidate/contract_rows", maturities=maturities)
    db.run("consolidate/unite_covers")
    spells = db.frame("consolidate/contract_spells")
    # A band of amounts is that of the whole contract on those days, and not of one of its rows.
    sizes = (size.of(spells[alias]).alias(alias) for alias, size in job.inputs.sizes.items())
    spells = spells.with_columns(sizes)
    # Whatever reads them adds whole numbers, so they are spared a sort.
    return _renamed(_with_factors_read(spells, job), job)


def _with_factors_read(rows: pl.DataFrame, job: Job) -> pl.DataFrame:
    readings = job.checked.factors.items()
    return rows.with_columns(reading.read(rows[alias]) for alias, reading in readings)


def _in_force(db: Session, job: Job) -> pl.DataFrame:
    if "contracts" in job.inputs.sources:
        db.run("consolidate/copy", kind="contracts", table="listed")
        db.run("consolidate/duplicates", table="listed", within=", life_key")
        db.run("consolidate/listed_contracts")
    else:
        db.run("consolidate/policies_in_force")
    contracts = _named(db.frame("consolidate/contracts"), job)
    blank = {} if "product" in contracts else {"product": pl.lit(None, pl.String)}
    return contracts.with_columns(**blank)


def _used(db: Session, kind: str) -> pl.DataFrame:
    db.run("consolidate/copy", kind=kind, table="cells")
    if kind != "lives":
        db.run("consolidate/duplicates", table="cells", within="")
        db.run("consolidate/cells", kind=kind)
    return db.frame("consolidate/used", kind=kind)


def _tallies(job: Job, part: Part) -> list[str]:
    names = ["rules", "unreadable", *(_TALLIES if part.spells else ())]
    if part.contract_spells and job.inputs.wanted.decrements:
        names.append("exits")
    if job.checked.snapshots:
        names += ["vanished", "snapshots", "restated"]
    if "contracts" in job.inputs.sources:
        names.append("repeated_contracts")
    return [*names, "exits_on_day"] if part.contracts else names


def _named(frame: pl.DataFrame, job: Job) -> pl.DataFrame:
    """A result in a stable order, with the study's names for its columns."""
    if "row_id" in frame.columns:
        frame = frame.sort("row_id").drop("row_id")
    else:
        # One key sorts several times as fast as three, and a life has only one sex.
        others = [alias for alias, name in job.aliases()["segment"].items() if name != "sex"]
        frame = frame.sort(pl.col("life") * _DAYS_IN_CALENDAR + pl.col("start").cast(int), *others)
    return _renamed(frame, job)


def _renamed(frame: pl.DataFrame, job: Job) -> pl.DataFrame:
    names = {alias: name for role in job.aliases().values() for alias, name in role.items()}
    for name in set(job.inputs.segments) & set(frame.columns) - names.keys():
        raise InputError(
            f"A segment cannot be called '{name}'.",
            "Give it another name, and map it under `columns`.",
        )
    return frame.rename(names, strict=False)


def _write(frame: pl.DataFrame, path: Path) -> Path:
    frame.write_parquet(path, compression="lz4", statistics=False)
    return path
