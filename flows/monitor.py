"""A study's newer data against a release, written as a page and a CSV file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from qxflow.core.findings import Finding, Level, ranked
from qxflow.core.messages import Message
from qxflow.core.safe_csv import to_csv
from qxflow.flows.pipeline import Pipeline
from qxflow.monitoring.monitor import monitor
from qxflow.release.disk import write_whole
from qxflow.release.layout import monitoring_folder, outside_releases
from qxflow.release.opening import Release, open_release
from qxflow.release.verdict import Monitoring
from qxflow.report.html import page
from qxflow.report.sections.monitoring import sections

_STAGES = ("ingested", "checked", "consolidated", "exposed", "developed")


@dataclass(frozen=True)
class Monitored:
    monitoring: Monitoring
    page: Path  # `monitor.csv` lies beside it


def run_monitor(
    release_path: Path,
    pipeline: Pipeline,
    out: Path | None = None,
    *,
    years: tuple[int, int] | None = None,
    tolerance: float = 0.0,
) -> Monitored:
    """Run the pipeline as far as late claims, then compare. It must not be entered yet."""
    release, study = open_release(release_path), pipeline.study
    default = monitoring_folder(release.folder) / f"{study.name}-{study.period}"
    folder = outside_releases(out or default)
    with pipeline:
        developed = pipeline.result("developed")
        about_data = [finding for name in _STAGES for finding in pipeline.result(name).findings]
    policy_years = developed.policy_years
    if policy_years is not None:
        policy_years = policy_years.within(duration=(study.select_years + 1, math.inf))
    found = monitor(
        release, developed.experience, years=years, tolerance=tolerance, policy_years=policy_years
    )
    findings = [
        *found.findings,
        *_other_basis(release, study.select_years),
        *(finding for finding in about_data if finding.level is not Level.NOTE),
    ]
    found = replace(found, findings=tuple(ranked(findings)))
    html = page(
        Message("Monitoring of {release}", release=release.label),
        Message(
            "Against the data of {name}, {period}. The release's SHA-256 begins {digest}.",
            name=study.name,
            period=study.period,
            digest=release.sha256[:12],
        ),
        sections(found),
        study.language,
    )
    write_whole(folder / "monitor.csv", to_csv(found.verdict.frame))
    return Monitored(found, write_whole(folder / "monitor.html", html.encode()))


def _other_basis(release: Release, select_years: int) -> Iterator[Finding]:
    released = release.manifest["study"]["graduation"].get("select_years", 0)
    if released != select_years:
        message = Message(
            "The years left out after entry are {released} for the table, and {newer} for these "
            "data.",
            released=released,
            newer=select_years,
        )
        yield Finding("monitor_select_years", message)
