"""Verdicts in words: findings for the summary, and the cause and remedy of a failed gate."""

from collections.abc import Iterator, Sequence

from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message
from qxflow.quality.result import Verdict

LEVELS = {"critical": Level.ALERT, "warning": Level.WARNING, "info": Level.NOTE}


def sentence(verdict: Verdict) -> Message:
    measure = verdict.measure
    subject = verdict.label
    if measure.source:
        subject = Message("{label} ({source})", label=subject, source=measure.source)
    if verdict.errored:
        return Message(
            "{subject}: the check could not be evaluated, so it counts as failed. "
            "expectations.json in the audit folder gives the error.",
            subject=subject,
        )
    if not measure.total:
        return Message("{subject}: not met. {advice}", subject=subject, advice=verdict.advice)
    figures = Message("{count:,} of {total:,}", count=measure.count, total=measure.total)
    if measure.total >= 20 and measure.share >= 0.001:
        figures = Message("{figures}, or {share:.1%}", figures=figures, share=measure.share)
    if measure.detail:
        figures = Message("{figures} ({detail})", figures=figures, detail=measure.detail)
    if verdict.stops and verdict.threshold:
        figures = Message(
            "{figures}, over the limit of {limit:.1%}", figures=figures, limit=verdict.threshold
        )
    advice = verdict.advice
    if verdict.passed:
        advice = Message("The audit folder lists the rows.")
    return Message(
        "{subject}: {figures}. {advice}", subject=subject, figures=figures, advice=advice
    )


def findings_of(verdicts: Sequence[Verdict]) -> Iterator[Finding]:
    """Each failed check, and whatever a gate let through."""
    for verdict in verdicts:
        check = verdict.measure.check
        if not verdict.passed:
            yield Finding(check, sentence(verdict), LEVELS[verdict.severity])
        elif check in ("quarantined_rows", "lost_deaths") and verdict.measure.count:
            yield Finding(check, sentence(verdict))


def vanished_finding(source: str, count: int, declared: str | None) -> Finding:
    if declared == "in_force":
        message = Message(
            "{count:,} open contracts vanish from later snapshots of {source}, and stay in force "
            "as the study says. Any of their deaths that no claim reports is missed.",
            count=count,
            source=source,
        )
        return Finding("vanished_in_force", message)
    message = Message(
        "{count:,} open contracts vanish from later snapshots of {source}. They are censored at "
        "the last snapshot that shows them.",
        count=count,
        source=source,
    )
    return Finding("vanished_left", message, Level.NOTE if declared else Level.WARNING)
