"""`qxflow serve`: studies run on their schedules."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from qxflow.cli.options import Out


def serve(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY...", help="The study files.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port of the UI.")] = 4200,
    out: Out = None,
) -> None:
    """Run studies on their schedules, with a Prefect server and its UI, until stopped."""
    from qxflow.flows import serving

    def announce(address: str) -> None:
        print(f"Serving. Stop with Ctrl-C. The Prefect UI is at\n{address}", flush=True)

    # A service manager stops it with SIGTERM, which must clean up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Starting Prefect", file=sys.stderr)
    serving.serve(studies, port, out, announce)
