"""The closure of every segment, as a study asks for it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from qxflow.closure.close_one_segment import Unclosed, close_segment
from qxflow.closure.open_reference import closure_notes
from qxflow.closure.result import Closed, SegmentClosure
from qxflow.closure.settings import Closure
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.settings import refuse_ties
from qxflow.core.table import Table
from qxflow.graduation.coherence import ages_above, closed_ages_above, men_of, women_above_men
from qxflow.references.basis_notes import basis_notes


def close_portfolio(unclosed: Mapping[Segment, Unclosed], closure: Closure, period: int) -> Closed:
    """A segment that the study's closure does not suit takes the default, and the others go on."""
    segments, findings, refusals = {}, [], {}
    for segment, tables in unclosed.items():
        # A fault of the study file is not one for the default closure to cover.
        refuse_ties(closure, segment)
        try:
            segments[segment], found = close_segment(segment, tables, closure, period)
        except InputError as error:
            refusals[segment] = error
            segments[segment], found = _by_default(segment, tables, closure, period)
            found.insert(0, _closed_by_default(error))
        found += [note for table in tables.references for note in closure_notes(table)]
        findings += [finding.about(segment) for finding in found]
        for named in (closure.reference, closure.young_reference):
            findings += basis_notes(named, [segment], tables.experience)
    if refusals and len(refusals) == len(segments):
        segment, refusal = next(iter(refusals.items()))
        where = f" for {segment.label}" if segment.columns else ""
        raise InputError(f"[closure]{where}: {refusal.cause}", refusal.remedy)
    for segment, women in segments.items():
        men, graduation = segments.get(men_of(segment) or segment), unclosed[segment].graduation
        if men is None or men is women or graduation is None:
            continue
        if enforced := graduation.ceiling is not None:
            segments[segment] = _held_under(women, men.table, graduation.table)
            ages = ages_above(women.table, segments[segment].table.qx)
        else:
            ages = closed_ages_above(women.table, men.table)
        if ages:
            findings.append(women_above_men(ages, enforced).about(segment))
    return Closed(segments=segments, findings=tuple(findings))


def _by_default(
    segment: Segment, tables: Unclosed, closure: Closure, period: int
) -> tuple[SegmentClosure, list[Finding]]:
    """The default method, and the default young ages too if the study's are what is at fault."""
    plain = Closure(
        reference=closure.reference, young=closure.young, blend=closure.blend, by=closure.by
    )
    with suppress(InputError):
        young = plain.model_copy(update={"young_reference": closure.young_reference})
        return close_segment(segment, tables, young, period)
    return close_segment(segment, tables, plain, period)


def _held_under(women: SegmentClosure, men: Table, fitted: Table) -> SegmentClosure:
    """Coherence enforced on the fits goes on at the closed ages, where each has its own join."""
    assert women.closing is not None
    closer = replace(women.closing.closer, ceiling=men)
    table = closer.table(fitted)
    return replace(women, table=table, closing=replace(women.closing, closer=closer, table=table))


def _closed_by_default(error: InputError) -> Finding:
    message = Message(
        "The study's closure does not apply to this segment, which takes the default one. {cause}",
        cause=error.message,
    )
    return Finding("closure_by_default", message)
