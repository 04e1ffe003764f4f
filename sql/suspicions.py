"""The measures that need no consolidation: of files, of filters and of single rows."""

from collections.abc import Iterator

from qxflow.core.findings import Effect
from qxflow.core.messages import Message
from qxflow.quality.measures import FEW_LIVES
from qxflow.quality.result import Measure
from qxflow.sql.conditions import matches
from qxflow.sql.inputs import Inputs
from qxflow.sql.session import Session

# The rows of a full sheet, new or old, with and without a header.
_EXCEL_LIMITS = (2**20, 2**20 - 1, 2**16, 2**16 - 1)
# Those given 1 January for want of a date look half a year older, and mortality rises 10% a year.
_HALF_A_YEAR_OF_AGE = 0.05
# Checks that mean nothing for a source without this field.
_NEEDS = {
    "blank_exit": "exit_date",
    "missing_sex": "sex",
    "maturity_before_entry": "maturity_date",
    "ended_at_maturity": "maturity_date",
    "negative_amount": "amount",
    "entry_before_issue": "issue_date",
}


def suspicions(db: Session, inputs: Inputs) -> list[Measure]:
    measures: list[Measure] = []
    for kind in inputs.sources:
        measures += _of_sources(db, inputs, kind)
        if kind != "claims":
            measures += _of_rows(db, inputs, kind)
    if len(inputs.sources.get("policies", ())) > 1 and inputs.has("policies", "life_id"):
        count, total = db.row("check/renumbered_lives")
        effect = Effect(level=count / total) if count >= FEW_LIVES else None
        measures.append(Measure("renumbered_lives", count, total, effect=effect))
    return measures


def _of_sources(db: Session, inputs: Inputs, kind: str) -> Iterator[Measure]:
    for number, source in enumerate(inputs.sources[kind]):
        name, files = inputs.name(kind, number), inputs.files(kind, number)
        full = [file for file in files if file.rows in _EXCEL_LIMITS]
        detail = (
            Message("{rows:,} rows in {file}", rows=full[0].rows, file=full[0].name)
            if full
            else None
        )
        yield Measure("excel_row_limit", len(full), len(files), name, detail)
        if filters := source.filters:
            conditions = [
                matches(kind, [criteria], inputs.wanted.decrements) for criteria in filters
            ]
            found = db.row("check/filter_matches", kind=kind, source=number, conditions=conditions)
            idle = [", ".join(f) for f, rows in zip(filters, found, strict=True) if not rows]
            detail = Message("on {columns}", columns=idle) if idle else None
            yield Measure("idle_filter", len(idle), len(filters), name, detail)


def _of_rows(db: Session, inputs: Inputs, kind: str) -> Iterator[Measure]:
    anonymous = kind == "lives"
    by_source = db.frame("check/suspicions", kind=kind)
    rows = max(int(by_source["total"].sum()), 1)
    for row in by_source.iter_rows(named=True):
        source, total, latest = row.pop("source"), row.pop("total"), row.pop("latest_exit", None)
        anonymous |= bool(row.get("unidentified"))
        if not inputs.has(kind, "amount"):
            row.pop("missing_amount", None)
        if "sex" in inputs.segments and len(inputs.segments) == 1 and "missing_sex" in row:
            del row["missing_segment"]
        if "blank_exit" in row and not _can_show_deaths(inputs, source):
            row["exits_without_deaths"] = total - int(row["blank_exit"])
        for check, count in row.items():
            if check in _NEEDS and not inputs.has(kind, _NEEDS[check], source):
                continue
            distant = check == "distant_exit" and count
            detail = Message("the latest in {year}", year=latest) if distant else None
            effect = _effect(check, int(count or 0) / rows)
            yield Measure(check, int(count or 0), total, inputs.name(kind, source), detail, effect)
    if anonymous:
        for source, repeats, total in db.run("check/repeats", kind=kind).fetchall():
            yield Measure("repeated_without_identifier", repeats, total, inputs.name(kind, source))


def _effect(check: str, share: float) -> Effect | None:
    """What it may cost that this share of all the rows of a kind fail a check."""
    if check == "born_on_1_january":
        return Effect(level=share * _HALF_A_YEAR_OF_AGE)
    return Effect(reserve=share) if check in ("missing_amount", "negative_amount") else None


def _can_show_deaths(inputs: Inputs, source: int) -> bool:
    fields = ("exit_reason", "death_date")
    return "claims" in inputs.sources or any(inputs.has("policies", f, source) for f in fields)
