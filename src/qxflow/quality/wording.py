"""The verdicts of the checks as findings. The catalogue adds each one's remedy."""

from collections.abc import Iterator, Mapping, Sequence

from qxflow.core.catalogue import catalogue
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.quality.result import Verdict

LEVELS = {"critical": Level.ALERT, "warning": Level.WARNING, "info": Level.NOTE}


def finding_of(verdict: Verdict) -> Finding:
    level, remedy = LEVELS[verdict.severity], None
    if verdict.errored:
        remedy = Message("expectations.json in the audit folder gives the error.")
    elif verdict.passed:
        level, remedy = Level.WARNING, Message("The audit folder lists the rows.")
    if advice := verdict.measure.advice:
        usual = remedy or catalogue()[verdict.measure.check].remedy
        remedy = Message("{first} {second}", first=advice, second=usual)
    return Finding(
        verdict.measure.check, _fact(verdict), level, remedy=remedy, effect=verdict.measure.effect
    )


def findings_of(verdicts: Sequence[Verdict]) -> Iterator[Finding]:
    """Each failed check, and the rows or deaths that were lost within a gate's limit."""
    for verdict in verdicts:
        lost = verdict.measure.check in ("quarantined_rows", "lost_deaths")
        if not verdict.passed or (lost and verdict.measure.count):
            yield finding_of(verdict)


def survivors_only(source: str) -> Finding:
    fact = Message(
        "The snapshots of {source} hide the contracts that came and left between two of them, so "
        "each contract is observed from the first one that shows it.",
        source=source,
    )
    return Finding("observed_from_first_snapshot", fact)


def inferred_findings(lives: Mapping[str, int]) -> Iterator[Finding]:
    """What was settled without the study's word, from the tally of lives."""
    if count := lives.get("entry_kept"):
        fact = Plural(
            "{count:,} contract was in force in a snapshot before the entry date that it now "
            "bears, and keeps its earlier one.",
            "{count:,} contracts were in force in a snapshot before the entry date that they now "
            "bear, and keep their earlier one.",
            count,
            count=count,
        )
        yield Finding("earlier_entry_kept", fact)
    if count := lives["shared_deaths"]:
        fact = Plural(
            "Nothing says which life died on {count:,} joint policy, so its death is shared "
            "between the two.",
            "Nothing says which life died on {count:,} joint policies, so each death is shared "
            "between the two.",
            count,
            count=count,
        )
        yield Finding("joint_deaths_shared", fact)


def _fact(verdict: Verdict) -> Message:
    measure, subject = verdict.measure, verdict.label
    if measure.source:
        subject = Message("{label} ({source})", label=subject, source=measure.source)
    if verdict.errored:
        return Message(
            "{subject}: the check could not be evaluated, so it counts as failed.", subject=subject
        )
    if not measure.total:
        return Message("{subject}: not met.", subject=subject)
    figures = Message("{count:,} of {total:,}", count=measure.count, total=measure.total)
    if measure.total >= 20 and measure.share >= 0.001:
        figures = Message("{figures}, or {share:.1%}", figures=figures, share=measure.share)
    if measure.detail:
        figures = Message("{figures} ({detail})", figures=figures, detail=measure.detail)
    if verdict.stops and verdict.threshold:
        figures = Message(
            "{figures}, over the limit of {limit:.1%}", figures=figures, limit=verdict.threshold
        )
    return Message("{subject}: {figures}.", subject=subject, figures=figures)
