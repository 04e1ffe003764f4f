"""What a run prints: progress on standard error, then a summary on standard output."""

from collections.abc import Callable, Sequence
from textwrap import fill

from rich.console import Console

from qxflow.cli import blocks
from qxflow.cli.blocks import figures_table, grid_table, plain
from qxflow.core.findings import Finding, Level
from qxflow.core.stage_result import StageResult
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Outcome, QualityOutcome
from qxflow.release.run_results import QualityResults
from qxflow.report.blocks import KeyFigure, KeyFigures
from qxflow.report.reserve_summary import reserve_figures
from qxflow.report.summary import data_figures, experience_figures, life_expectancies

_MOST_WARNINGS = 5


class Progress(Observer):
    def __init__(self) -> None:
        self._console = blocks.console(stderr=True)

    def step(self, name: str, after: Sequence[str], work: Callable[[], None]) -> None:
        with self._console.status(name):
            work()

    def finished(self, name: str, seconds: float | None, result: StageResult | None) -> None:
        took = "cached" if seconds is None else f"{seconds:.1f} s"
        self._console.print(f"  {name:<12}{took:>8}", style="dim")

    def waiting(self) -> None:
        self._console.print("Waiting for another run of this study to finish")


def print_release(outcome: Outcome) -> None:
    results, published = outcome.results, outcome.published
    console = blocks.console()
    findings = results.brief_findings
    figures = experience_figures(results) + reserve_figures(results)
    _print_opening(console, results, findings, figures)
    console.print()
    console.print(grid_table(life_expectancies(results)))
    _print_warnings(console, findings)
    console.print("\nRead report.html and quality.html in the release.")
    console.print(f"Rows set aside, with personal data: {published.audit}", soft_wrap=True)
    console.print("Released in" if published.new else "Nothing has changed since the release in")
    print(published.folder, flush=True)


def print_quality(outcome: QualityOutcome) -> None:
    console = blocks.console()
    results = outcome.results
    _print_opening(console, results, results.findings, data_figures(results))
    _print_warnings(console, results.findings)
    console.print("\nThe quality gates are passed. The report is")
    print(outcome.report, flush=True)


def _print_opening(
    console: Console, results: QualityResults, findings: list[Finding], figures: list[KeyFigure]
) -> None:
    study, as_of = results.study, results.consolidated.as_of
    console.print(f"\n{study.name}, {study.period}", style="bold")
    if study.description:
        description = plain(" ".join(study.description.split()))
        console.print(fill(description, min(console.width, 100), break_on_hyphens=False))
    if study.observation and as_of:
        window = study.observation
        console.print(f"Observed from {window.start} to {window.end}, as known on {as_of}")
    _print_findings(console, findings, Level.ALERT)
    console.print()
    console.print(figures_table(KeyFigures(figures)))


def _print_warnings(console: Console, findings: list[Finding]) -> None:
    """The warnings come last, so the pointer to `explain` follows them, for the alerts too."""
    _print_findings(console, findings, Level.WARNING)
    if any(finding.level < Level.NOTE for finding in findings):
        console.print(f"\n{blocks.EXPLAIN}", style="dim")


def _print_findings(console: Console, found: list[Finding], level: Level) -> None:
    findings = [finding for finding in found if finding.level is level]
    if not findings:
        return
    colour = "red" if level is Level.ALERT else "yellow"
    console.print(f"\n{level.name.capitalize()}s", style=f"bold {colour}")
    shown = findings if level is Level.ALERT else findings[:_MOST_WARNINGS]
    blocks.print_findings(console, shown, colour)
    if len(findings) > len(shown):
        console.print(f"- and {len(findings) - len(shown)} more in the report")
