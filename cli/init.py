"""`qxflow init`: a first study file from the extracts."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from qxflow.core.errors import InputError


def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Extracts, counts or life tables.")
    ],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace it if it exists.")] = False,
) -> None:
    """Look at extracts and write a commented study file."""
    from qxflow.core.paths import StudyPath
    from qxflow.flows.trial import missing_keys
    from qxflow.proposal.writing import propose

    if out.is_dir():
        out /= "study.toml"
    # Some shells leave patterns unexpanded.
    paths = [path for file in files for path in StudyPath(str(file)).files()]
    if out.resolve() in [path.resolve() for path in paths]:
        raise InputError(f"{out} is one of the files to read.", "Name another with --out.")
    if out.exists() and not force:
        raise InputError(f"{out} already exists.", "Name another with --out, or add --force.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        folder = out.resolve().parent
        proposal = propose(paths, folder, partial(missing_keys, folder))
        out.write_text(proposal.text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}.", "Use --out.") from None
    step = "Settle the lines marked CHECK" if proposal.doubts else "Read it over"
    checks = [f"CHECK {doubt}" for doubt in proposal.doubts]
    print(*proposal.summary, *checks, f"{step}, then: qxflow run {out}", sep="\n", file=sys.stderr)
    print(out)
