"""What a run prints: progress on standard error, then a summary on standard output."""

from collections.abc import Callable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from qxflow.findings import Level
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Outcome, QualityOutcome
from qxflow.messages import show
from qxflow.report.blocks import Grid, KeyFigure
from qxflow.report.summary import data_figures, key_figures, life_expectancies
from qxflow.results import QualityResults
from qxflow.stage_result import StageResult

_MOST_WARNINGS = 12


class Progress(Observer):
    def __init__(self) -> None:
        self._console = _console(stderr=True)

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
    console = _console()
    _print_opening(console, results, key_figures(results))
    console.print()
    console.print(_grid(life_expectancies(results)))
    _print_findings(console, results, Level.WARNING)
    console.print("\nRead report.html and quality.html in the release.")
    console.print(f"Rows set aside, with personal data: {published.audit}", soft_wrap=True)
    console.print("Released in" if published.new else "Nothing has changed since the release in")
    print(published.folder, flush=True)


def print_quality(outcome: QualityOutcome) -> None:
    console = _console()
    _print_opening(console, outcome.results, data_figures(outcome.results))
    _print_findings(console, outcome.results, Level.WARNING)
    console.print("\nThe quality gates are passed. The report is")
    print(outcome.report, flush=True)


def _console(*, stderr: bool = False) -> Console:
    # Users' text is never markup.
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _print_opening(console: Console, results: QualityResults, figures: list[KeyFigure]) -> None:
    study, as_of = results.study, results.consolidated.as_of
    console.print(f"\n{study.name}, {study.period}", style="bold")
    if study.observation and as_of:
        window = study.observation
        console.print(f"Observed from {window.start} to {window.end}, as known on {as_of}")
    _print_findings(console, results, Level.ALERT)
    table = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left"):
        table.add_column(justify=justify)
    for figure in figures:
        table.add_row(str(figure.label), show(figure.value, "en", figure.spec), str(figure.note))
    console.print()
    console.print(table)


def _print_findings(console: Console, results: QualityResults, level: Level) -> None:
    findings = [finding for finding in results.findings if finding.level is level]
    if not findings:
        return
    colour = "red" if level is Level.ALERT else "yellow"
    console.print(f"\n{level.name.capitalize()}s", style=f"bold {colour}")
    shown = findings if level is Level.ALERT else findings[:_MOST_WARNINGS]
    for finding in shown:
        console.print(Text.assemble(("- ", colour), str(finding)), soft_wrap=True)
    if len(findings) > len(shown):
        console.print(f"- and {len(findings) - len(shown)} more in the report")


def _grid(grid: Grid) -> Table:
    table = Table(
        title=str(grid.title), title_justify="left", title_style="bold", box=None, pad_edge=False
    )
    for column in grid.columns:
        table.add_column(str(column.label), justify="right" if column.spec else "left")
    for row in grid.rows:
        cells = zip(row, grid.columns, strict=True)
        table.add_row(*("" if v is None else show(v, "en", column.spec) for v, column in cells))
    return table
