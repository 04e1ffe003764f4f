"""The commands on releases: `list`, `diff`, `verify`, `approve` and `export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from qxflow.core.errors import InputError

ReleasePath = Annotated[
    Path, typer.Argument(metavar="RELEASE", help="A folder such as releases/NAME/2025/v1.")
]


def list_releases(
    place: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PLACE]", help="A folder of releases, or a study file. Default: ./releases."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The folder given to `run --out`.")] = None,
) -> None:
    """List releases, with their approvals and whether they are intact."""
    from qxflow.cli.blocks import print_blocks
    from qxflow.release.listing import find_releases, standing
    from qxflow.report.blocks import Column, Grid

    if folders := find_releases(place, out):
        columns = [Column(name) for name in ("Release", "Created (UTC)", "State", "Approved by")]
        print_blocks([Grid("", columns, [[str(folder), *standing(folder)] for folder in folders])])
    else:
        print(f"No release in {out or place or 'this folder'}.")


def diff(
    before: Annotated[Path, typer.Argument(metavar="A", help="The earlier release.")],
    after: Annotated[Path, typer.Argument(metavar="B", help="The later release.")],
    html: Annotated[Path | None, typer.Option(help="Also write this page, with a chart.")] = None,
) -> None:
    """Compare two releases: models, reserve, rates, factors, inputs and study."""
    from qxflow.cli.blocks import print_blocks
    from qxflow.release.changes import compare
    from qxflow.release.disk import write_whole
    from qxflow.release.layout import outside_releases
    from qxflow.release.opening import open_release
    from qxflow.report.sections.changes import section

    if html and html.exists() and html.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The page would replace {html}.", "Give a name that ends in .html.")
    old, new = open_release(before), open_release(after)
    changes = section(compare(old, new))
    print_blocks(changes.blocks)
    if html:
        from qxflow.report.html import page

        content = page(new.label, "", [changes], new.manifest["study"]["language"])
        print(write_whole(outside_releases(html), content.encode()))


def verify(
    release: ReleasePath,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Also compute it again from its inputs, and compare.")
    ] = False,
    study: Annotated[
        Path | None, typer.Option(help="Rerun this study file, not the audit folder's copy.")
    ] = None,
    inputs: Annotated[
        Path | None, typer.Option(help="Rerun with the study's paths relative to this folder.")
    ] = None,
) -> None:
    """Check that a release is as it was published. The exit status is 1 if it is not."""
    from qxflow.cli.blocks import plain
    from qxflow.release.approvals import approval_differences, approvals_of
    from qxflow.release.disk import sha256
    from qxflow.release.layout import release_folder
    from qxflow.release.manifest import MANIFEST, label_of, read_manifest
    from qxflow.release.verification import file_differences

    folder = release_folder(release)
    _stop_on(file_differences(folder) or approval_differences(folder), folder)
    print(f"Every file of {folder} is as it was published.")
    print(plain(f"It is {label_of(read_manifest(folder))}."))
    print(f"SHA-256 of its manifest: {sha256(folder / MANIFEST)}")
    for approval in approvals_of(folder):
        print(plain(f"Approved by {approval.by} on {approval.at:%Y-%m-%d at %H:%M} UTC."))
    if rerun or study or inputs:
        _rerun(folder, study, inputs)


def approve(
    release: ReleasePath,
    by: Annotated[str | None, typer.Option(help="Who approves. Default: your account.")] = None,
    comment: Annotated[str | None, typer.Option(help="Kept with the approval.")] = None,
) -> None:
    """Record who approves a release, when, and its hash, beside the release."""
    from qxflow.cli.blocks import plain
    from qxflow.release import approvals

    approval = approvals.approve(release, by, comment)
    print(plain(f"{approval.by} approved {release} on {approval.at:%Y-%m-%d at %H:%M} UTC."))
    print(f"SHA-256 of its manifest: {approval.manifest_sha256}")


def export(
    release: ReleasePath,
    format: Annotated[
        Literal["xlsx", "xtbml"], typer.Option(help="A workbook, or an XML file for each table.")
    ] = "xlsx",
    out: Annotated[Path, typer.Option(help="The folder to write in.")] = Path(),
) -> None:
    """Export a release to a workbook or to XTbML."""
    from qxflow.release import exporting
    from qxflow.release.opening import open_release

    for path in exporting.export(open_release(release), format, out):
        print(path)


def _rerun(folder: Path, study: Path | None, inputs: Path | None) -> None:
    from qxflow.cli.blocks import plain
    from qxflow.cli.terminal import Progress
    from qxflow.flows.rerun import find_origin, rerun
    from qxflow.release.opening import open_release
    from qxflow.release.reproduction import TOLERANCE

    release = open_release(folder)
    origin = find_origin(release, study, inputs)
    print(plain(f"The rerun reads the study's paths from {origin.folder}"), flush=True)
    outcome = rerun(release, origin, Progress())
    if not outcome.same_code:
        print("This is not the code that made the release: its manifest gives the versions.")
    _stop_on(outcome.differences, folder)
    if outcome.identical:
        print("The rerun gives the same CSV files, byte for byte.")
    else:
        print(f"The rerun gives the same numbers, to a relative {TOLERANCE:g}.")


def _stop_on(differences: list[str], folder: Path) -> None:
    from qxflow.cli.blocks import plain

    if differences:
        print(f"{folder} does not verify:", *(f"- {plain(text)}" for text in differences), sep="\n")
        raise typer.Exit(1)
