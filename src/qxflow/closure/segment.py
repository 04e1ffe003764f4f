"""Closing one segment's tables as its study says."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from qxflow.closure.closing import Closing, closing
from qxflow.closure.evidence import evidence
from qxflow.closure.result import SegmentClosure
from qxflow.errors import InputError
from qxflow.experience import Experience
from qxflow.findings import Finding, Level
from qxflow.graduation.actual_expected import Weight
from qxflow.graduation.result import SegmentGraduation
from qxflow.messages import Message
from qxflow.references.choice import references_for
from qxflow.segments import Segment
from qxflow.study.closure import Closure
from qxflow.table import Table

# The first two of these that apply, and are not the study's own, show what the choice is worth.
_ALTERNATIVES = ("denuit_goderniaux", "kannisto", "reference", "coale_kisker", "mechanical")


@dataclass(frozen=True)
class Unclosed:
    """One segment's tables. `experience` is at all its ages, in the years of its graduation."""

    graduation: SegmentGraduation | None
    projection: Table | None
    experience: Experience
    weight: Weight
    references: list[Table]


def close_segment(
    segment: Segment, tables: Unclosed, closure: Closure, period: int
) -> tuple[SegmentClosure, list[Finding]]:
    graduation, projection, references = tables.graduation, tables.projection, tables.references
    settings: dict[str, Any] = {
        "reference": next(iter(references_for(closure.reference, segment) or references), None),
        "young_reference": next(iter(references_for(closure.young_reference, segment)), None),
        "young": closure.young,
        "join": closure.join.of(segment) if closure.join else None,
        "blend": closure.blend,
        "by": closure.by,
        "sex": segment.get("sex"),
    }
    method, options = closure.choice(segment)

    def closed(table: Table | None) -> Closing | None:
        if table is None:
            return None
        return closing(table, method, year=int(table.date or period), **settings, **options)

    fitted = graduation.table if graduation else None
    of_table, of_surface = closed(fitted), closed(projection)
    basis, unclosed = of_surface or of_table, projection or fitted
    if basis is None or unclosed is None:
        raise ValueError("A segment needs a graduation or a projection to be closed.")
    findings = [finding for c in (of_table, of_surface) if c for finding in c.findings]
    if basis.closer.method != "none" and closure.young:
        findings += _no_young_ages(basis.table, tables.experience)
    against_data = None
    if graduation and of_table:
        against_data = evidence(
            graduation.selected.table(), of_table, tables.experience, tables.weight
        )
        # Past a peak the data are in doubt already, and the alert says so.
        if not any(finding.code == "closure_from_peak" for finding in findings):
            findings += against_data.findings()
    result = SegmentClosure(
        table=of_table.table if of_table else _period(basis.table, period),
        surface=of_surface.table if of_surface else None,
        closing=of_table,
        surface_closing=of_surface,
        alternatives=closed_otherwise(unclosed, basis, settings),
        references=tuple(references),
        evidence=against_data,
    )
    # A surface and a period table mostly deserve the same words.
    once = {finding.code: finding for finding in findings}
    return result, list(once.values())


def _period(surface: Table, period: int) -> Table:
    assert surface.years is not None
    return surface.period(int(np.clip(period, surface.years[0], surface.years[-1])))


def closed_otherwise(table: Table, chosen: Closing, settings: dict[str, Any]) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    for method in _ALTERNATIVES:
        if len(tables) < 2 and chosen.closer.method not in (method, "none"):
            with suppress(InputError):
                tables[method] = closing(table, method, year=chosen.closer.year, **settings).table
    return tables


def _no_young_ages(table: Table, experience: Experience) -> list[Finding]:
    ages = experience.pooled().ages
    if not len(ages) or ages[0] >= table.first_age:
        return []
    message = Message(
        "The table starts at {first}, though the data start at {youngest}: younger lives have no "
        "rate. Name a `reference`, or a `young_reference` under [closure], that has those ages.",
        first=table.first_age,
        youngest=int(ages[0]),
    )
    return [Finding("closure_no_young_ages", message, Level.WARNING)]
