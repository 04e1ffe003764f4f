"""Each segment's deaths against those that its references expect."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from qxflow.core.axes import OF_POLICY
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.select_rates import SelectGrid
from qxflow.core.table import Table
from qxflow.graduation.actual_expected import Weight, totals, ultimate_only, with_ratios
from qxflow.graduation.unsafe_ages import Unsafe, unsafe_ages

_SHARE_LEFT_OUT = 0.01


class Observed(NamedTuple):
    lives: Experience
    policy_years: Experience | None = None


def against_references(
    parts: Mapping[Segment, Experience],
    references: Mapping[Segment, Sequence[Table]],
    full_credibility: float,
    policy_years: Mapping[Segment, Experience],
) -> tuple[dict[Segment, pl.DataFrame], list[Finding]]:
    """Actual over expected by `reference`, `weight`, and `by` segment, age band and year.

    The segments' main references are compared with one another, then their second ones. A select
    table is compared with the `policy_years`.
    """
    frames: dict[Segment, list[pl.DataFrame]] = {segment: [] for segment in parts}
    findings: list[Finding] = []
    sample = next(iter(parts.values()))
    weights: list[Weight] = ["count", "amount"] if sample.has_amounts else ["count"]
    axes: list[Literal["age", "year"]] = ["age", "year"] if sample.has_years else ["age"]
    for place, weight in product(range(max(map(len, references.values()))), weights):
        tables = {s: listed[place] for s, listed in references.items() if place < len(listed)}
        cells = {
            s: policy_years.get(s, parts[s]) if table.select else parts[s]
            for s, table in tables.items()
        }
        wholes = {}
        for segment, table in tables.items():
            whole, finding = _whole(cells[segment], table, weight)
            if table.select and weight == "count":
                findings += [f.about(segment) for f in _without_select_rates(cells[segment], table)]
            if finding is not None and weight == "count":
                findings.append(finding.about(segment))
            if whole is not None:
                wholes[segment] = whole
        if not wholes:
            continue
        rated = with_ratios(pl.concat(wholes.values()), sample, full_credibility=full_credibility)
        for row, segment in enumerate(wholes):
            table, views = tables[segment], {"segment": rated[row]}
            for by in axes:
                groups = totals(cells[segment], table, by, weight)
                views[by] = with_ratios(groups, sample, full_credibility=full_credibility)
            frames[segment] += [_labelled(v, table, weight, by) for by, v in views.items()]
    return {segment: pl.concat(found) for segment, found in frames.items() if found}, findings


def reference_prudence(ratios: pl.DataFrame, reference: str, weight: Weight) -> Unsafe:
    bands = ratios.filter(reference=reference, weight=weight, by="age")
    first, last, *rest = (bands[c].to_numpy() for c in ("first", "last", "ratio", "lower", "upper"))
    return unsafe_ages(first, last, rest)


def _whole(
    experience: Experience, table: Table, weight: Weight
) -> tuple[pl.DataFrame | None, Finding | None]:
    """The segment's totals, and a word about any deaths that the reference cannot judge."""
    try:
        whole = totals(experience, table, None, weight)
    except InputError as error:
        fact = Message("Deaths are not compared with {reference}.", reference=table.name)
        return None, Finding("reference_not_compared", fact, remedy=error.message)
    if whole.is_empty():
        return None, None
    left_out, actual = whole["left_out"].item(), whole["actual"].item()
    if not left_out:
        return whole, None
    share = left_out / (left_out + actual)
    message = Message(
        "{reference} has no rate for the ages or years of {share:.1%} of the deaths, which are "
        "left out of actual over expected.",
        reference=table.name,
        share=share,
    )
    level = Level.WARNING if share > _SHARE_LEFT_OUT else Level.NOTE
    return whole, Finding("reference_leaves_deaths_out", message, level)


def _without_select_rates(experience: Experience, table: Table) -> list[Finding]:
    if not experience.has_durations:
        return [ultimate_only(table)]
    if not isinstance(table.select, SelectGrid):
        return []
    select = experience.within(duration=(1, table.select_period)).frame
    rates = table.select.published(*(select[axis].to_numpy() for axis in OF_POLICY))
    outside = select.filter(np.isnan(rates))
    if outside.is_empty():
        return []
    share = float(outside["deaths"].sum()) / max(experience.total("deaths"), 1)
    fact = Message(
        "{reference} lacks select rates at some issue ages, from {first} to {last}. Those lives, "
        "with {share:.1%} of the deaths, are compared with its ultimate rates.",
        reference=table.name,
        first=outside["issue_age"].min(),
        last=outside["issue_age"].max(),
        share=share,
    )
    level = Level.WARNING if share > _SHARE_LEFT_OUT else Level.NOTE
    return [Finding("issue_ages_not_select", fact, level)]


def _labelled(frame: pl.DataFrame, table: Table, weight: str, by: str) -> pl.DataFrame:
    labels = {"reference": table.name, "weight": weight, "by": by}
    return frame.select(*(pl.lit(value).alias(name) for name, value in labels.items()), pl.all())
