"""Closing one segment's tables as its study says."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from qxflow.closure.closer import Closer
from qxflow.closure.closing import Closing, closing
from qxflow.closure.evidence import evidence
from qxflow.closure.result import SegmentClosure
from qxflow.closure.settings import Closure
from qxflow.core.conventions import AgeBasis
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.settings import value_for
from qxflow.core.table import Table
from qxflow.graduation.actual_expected import Weight
from qxflow.graduation.result import SegmentGraduation
from qxflow.references.catalogue import reference
from qxflow.references.choice import references_for

# The first two of these that apply, and are not the study's own, show what the choice is worth.
_ALTERNATIVES = ("denuit_goderniaux", "kannisto", "reference", "coale_kisker", "mechanical")


@dataclass(frozen=True)
class Unclosed:
    """One segment's tables. `experience` is at all its ages, in the years of its graduation.

    `surface` is its projection, and `surface_reference` the table on which that is positioned.
    """

    graduation: SegmentGraduation | None
    experience: Experience
    weight: Weight
    references: list[Table]
    surface: Table | None = None
    surface_reference: Table | None = None


def close_segment(
    segment: Segment, tables: Unclosed, closure: Closure, period: int
) -> tuple[SegmentClosure, list[Finding]]:
    graduation, surface = tables.graduation, tables.surface
    ages = tables.experience.age_basis
    settings = _settings(segment, closure, tables.references, ages)
    method, options = closure.choice(segment)
    national = reference("TF 00-02" if segment.get("sex") == "F" else "TH 00-02").on_basis(ages)

    def closed(table: Table, settings: dict[str, Any], young_default: Table) -> Closing:
        year = int(table.date or period)
        return closing(table, method, year=year, young_default=young_default, **settings, **options)

    of_table = of_surface = against_data = None
    if graduation:
        of_table = closed(graduation.table, settings, national)
        fit = graduation.selected.table()
        against_data = evidence(fit, of_table, tables.experience, tables.weight)
    if surface:
        if tables.surface_reference:
            settings = _settings(segment, closure, [tables.surface_reference], ages)
        # The graduation may have data at ages that the projection leaves out.
        of_surface = closed(surface, settings, of_table.table if of_table else national)
    basis = of_surface or of_table
    unclosed = graduation.table if graduation and not surface else surface
    if basis is None or unclosed is None:
        raise ValueError("A segment needs a graduation or a projection to be closed.")
    findings = [finding for c in (of_table, of_surface) if c for finding in c.findings]
    if (first := of_table or basis).closer.young_reference is national:
        findings.append(_national_young_ages(first.closer, national, tables.experience))
    # Past a peak the data are in doubt already, and the alert says so.
    if against_data and not any(finding.code == "closure_from_peak" for finding in findings):
        findings += against_data.findings()
    settings["young_default"] = basis.closer.young_reference
    result = SegmentClosure(
        table=of_table.table if of_table else _period(basis.table, period),
        surface=of_surface.table if of_surface else None,
        closing=of_table,
        surface_closing=of_surface,
        alternatives=closed_otherwise(unclosed, basis, settings),
        references=tuple(tables.references),
        evidence=against_data,
    )
    # A surface and a period table mostly deserve the same words.
    return result, list({finding.code: finding for finding in findings}.values())


def _settings(
    segment: Segment, closure: Closure, references: list[Table], ages: AgeBasis
) -> dict[str, Any]:
    old, young = (
        references_for(named, segment, ages)
        for named in (closure.reference, closure.young_reference)
    )
    return {
        "reference": next(iter(old or references), None),
        "young_reference": next(iter(young), None),
        "young": closure.young,
        "join": value_for(closure.join, segment),
        "blend": closure.blend,
        "by": closure.by,
        "sex": segment.get("sex"),
    }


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


def _national_young_ages(closer: Closer, national: Table, experience: Experience) -> Finding:
    """A warning if some lives are that young, and else only a note."""
    first = int(closer.ages[0])
    message = Message(
        "The fit starts at {first}, and the study has no reference for younger ages: they take "
        "the shape of the French table {national}.",
        first=first,
        national=national.name,
    )
    level = Level.WARNING if (experience.pooled().ages < first).any() else Level.NOTE
    return Finding("closure_national_young_ages", message, level)
