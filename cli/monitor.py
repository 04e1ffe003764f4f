"""`qxflow monitor`: whether a released table still holds."""

from pathlib import Path
from typing import Annotated

import typer

from qxflow.cli.options import NoCache, Period, StudyFile
from qxflow.cli.releases import ReleasePath


def monitor(
    release: ReleasePath,
    study: StudyFile,
    period: Period = None,
    years: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="Default: those after the release's own."),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="A departure too small to matter, such as 0.03 for 3%.")
    ] = 0.0,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder of the page and CSV file. Default: beside the release."),
    ] = None,
    fail_on_alarm: Annotated[
        bool, typer.Option("--fail-on-alarm", help="Exit with status 1 on an alarm.")
    ] = False,
    no_cache: NoCache = False,
) -> None:
    """Test whether a released table still holds for a study's newer data."""
    from qxflow.cli.blocks import print_blocks
    from qxflow.cli.terminal import Progress
    from qxflow.flows.monitor import run_monitor
    from qxflow.flows.pipeline import Pipeline
    from qxflow.release.layout import outside_releases
    from qxflow.report.sections.monitoring import sections

    out = out and outside_releases(out)
    # The cache holds personal data, so it stays out of a folder that is made to be passed on.
    pipeline = Pipeline(study, period, use_cache=not no_cache, observer=Progress())
    outcome = run_monitor(release, pipeline, out, years=years, tolerance=tolerance)
    print_blocks([block for section in sections(outcome.monitoring) for block in section.blocks])
    print(outcome.page)
    if fail_on_alarm and not outcome.monitoring.verdict.holds:
        raise typer.Exit(1)
