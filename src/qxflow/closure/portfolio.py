"""The closure of every segment, as a study asks for it."""

from collections.abc import Mapping

from qxflow.closure.result import Closed
from qxflow.closure.segment import Unclosed, close_segment
from qxflow.errors import InputError
from qxflow.findings import Finding, Level
from qxflow.messages import Message
from qxflow.segments import Segment
from qxflow.study.closure import Closure


def close_portfolio(unclosed: Mapping[Segment, Unclosed], closure: Closure, period: int) -> Closed:
    """A segment that the study's closure does not suit takes the default, and the others go on."""
    segments, findings, refusals = {}, [], {}
    for segment, tables in unclosed.items():
        try:
            segments[segment], found = close_segment(segment, tables, closure, period)
        except InputError as error:
            refusals[segment] = error
            plain = Closure(reference=closure.reference, young=closure.young, by=closure.by)
            segments[segment], found = close_segment(segment, tables, plain, period)
            found.insert(0, _closed_by_default(error))
        findings += [finding.about(segment) for finding in found]
    if refusals and len(refusals) == len(segments):
        segment, refusal = next(iter(refusals.items()))
        where = f" for {segment.label}" if segment.columns else ""
        raise InputError(f"[closure]{where}: {refusal.cause}", refusal.remedy)
    return Closed(segments=segments, findings=tuple(findings))


def _closed_by_default(error: InputError) -> Finding:
    message = Message(
        "The study's closure does not apply to this segment, which takes the default one. {cause}",
        cause=error.message,
    )
    return Finding("closure_by_default", message, Level.ALERT)
