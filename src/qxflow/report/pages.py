"""The two reports of a release."""

from dataclasses import fields

from qxflow.core.messages import Message
from qxflow.release.changes import Changes
from qxflow.release.run_results import QualityResults, Results
from qxflow.report.explorer import EXPLORER
from qxflow.report.html import page
from qxflow.report.sections import (
    analysis,
    changes,
    closure,
    crude,
    duration,
    exposure,
    files,
    findings,
    graduation,
    late_claims,
    projection,
    quality,
    risk,
    valuation,
)

_STAGE_SECTIONS = (
    exposure,
    late_claims,
    crude,
    duration,
    graduation,
    analysis,
    projection,
    closure,
    valuation,
    risk,
)


def report_page(results: Results, previous: Changes | None = None) -> str:
    """`previous` compares the results with the last approved release."""
    sections = [
        findings.section(results),
        changes.section(previous) if previous else None,
        *(stage.section(results) for stage in _STAGE_SECTIONS),
    ]
    study, links = results.study, [(Message("Data quality"), "quality.html")]
    if results.analysed.decrements:
        links.append((Message("Explorer"), EXPLORER))
    return page(
        Message("Mortality table: {name}, {period}", name=study.name, period=study.period),
        _scope(results),
        [section for section in sections if section],
        study.language,
        links=links,
    )


def quality_page(results: QualityResults) -> str:
    # What later stages find is about the table, and belongs in its report.
    results = QualityResults(**{f.name: getattr(results, f.name) for f in fields(QualityResults)})
    study = results.study
    return page(
        Message("Data quality: {name}, {period}", name=study.name, period=study.period),
        _scope(results),
        [*quality.sections(results), files.section(results)],
        study.language,
    )


def _scope(results: QualityResults) -> Message:
    window, as_of = results.study.observation, results.consolidated.as_of
    if window is None or as_of is None:
        names = list(dict.fromkeys(file.name for file in results.ingested.files))
        return Message("From {files}.", files=names)
    return Message(
        "Lives observed from {start} to {end}, as known on {as_of}.",
        start=window.start,
        end=window.end,
        as_of=as_of,
    )
