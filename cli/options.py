"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Period = Annotated[int | None, typer.Option(help="The year to study, if not the file's own.")]
Out = Annotated[
    Path | None,
    typer.Option(help="The folder of the releases.", show_default="releases, beside the study"),
]
NoTrack = Annotated[bool, typer.Option("--no-track", help="Run without a Prefect server.")]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Compute every stage afresh.")]
