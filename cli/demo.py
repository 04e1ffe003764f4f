"""`qxflow demo`: an example study, written and run."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qxflow.cli.options import NoTrack
from qxflow.cli.run import open_pipeline, releasing
from qxflow.demos.catalogue import DEFAULT, DEMOS, write_demo


def demo(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(DEMOS)}.")] = DEFAULT,
    out: Annotated[Path, typer.Option(help="The folder to write it in.")] = Path("qxflow-demo"),
    no_track: NoTrack = False,
) -> None:
    """Write an example study with its data, and run it."""
    studies = write_demo(name, out)
    print(f"Wrote {' and '.join(map(str, studies))}: {DEMOS[name].summary}", file=sys.stderr)
    with releasing(track=not no_track) as release:
        for study in studies:
            release(open_pipeline(study, None, None))
