"""The commands that run a study."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qxflow.cli.options import NoCache, NoTrack, Out, Period, StudyFile
from qxflow.core.errors import InputError

if TYPE_CHECKING:
    from qxflow.flows.pipeline import Outcome, Pipeline


def run(
    study: StudyFile,
    period: Period = None,
    out: Out = None,
    no_track: NoTrack = False,
    no_cache: NoCache = False,
) -> None:
    """Build a study's table and publish it. The last line printed is the release's folder."""
    pipeline = open_pipeline(study, period, out, use_cache=not no_cache)
    with releasing(track=not no_track) as release:
        release(pipeline)


def check(study: StudyFile, period: Period = None, out: Out = None) -> None:
    """Check the data only. The last line printed is the quality report's path."""
    from qxflow.cli.terminal import print_quality

    with open_pipeline(study, period, out) as pipeline:
        print_quality(pipeline.check())


def backfill(
    study: StudyFile,
    first: Annotated[int, typer.Option("--from", help="The first period.")],
    last: Annotated[int, typer.Option("--to", help="The last period.")],
    out: Out = None,
    no_track: NoTrack = False,
) -> None:
    """Publish a range of past periods, each seeing only what was known then."""
    from qxflow.flows.periods import moves

    if first > last:
        raise InputError(f"{first} comes after {last}.", "Swap --from and --to.")
    if not moves(study):
        raise InputError(
            f"{study} gives the same table for every period.",
            "Under [observation], replace `start` and `end` with `years`.",
        )
    pipelines = [
        open_pipeline(study, period, out, as_known_then=True) for period in range(first, last + 1)
    ]
    with releasing(track=not no_track) as release:
        while pipelines:
            release(pipelines.pop(0))


def clear_cache(study: StudyFile, out: Out = None) -> None:
    """Remove a study's cached stages, which hold personal data. Releases are untouched."""
    from qxflow.flows.pipeline import Pipeline

    cache = Pipeline(study, out=out).cache
    print(f"Removed {cache.clear() / 1e6:,.1f} MB from {cache.folder}")


def open_pipeline(
    study: Path,
    period: int | None,
    out: Path | None,
    *,
    as_known_then: bool = False,
    use_cache: bool = True,
) -> "Pipeline":
    """A pipeline that shows its progress, and whose files are all there."""
    from qxflow.cli.terminal import Progress
    from qxflow.flows.pipeline import Pipeline

    pipeline = Pipeline(study, period, out, as_known_then, use_cache, Progress())
    pipeline.preflight()
    return pipeline


@contextmanager
def releasing(*, track: bool) -> Iterator[Callable[["Pipeline"], None]]:
    """A function that runs a pipeline to its release and prints the summary."""
    with _tracked() if track else _untracked() as release:
        from qxflow.cli.terminal import print_release

        yield lambda pipeline: print_release(release(pipeline))


@contextmanager
def _untracked() -> Iterator[Callable[["Pipeline"], "Outcome"]]:
    def release(pipeline: "Pipeline") -> "Outcome":
        with pipeline:
            return pipeline.release()

    yield release


@contextmanager
def _tracked() -> Iterator[Callable[["Pipeline"], "Outcome"]]:
    # The terminal has its own progress; Prefect's log goes to the server alone.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    print("Connecting to Prefect (--no-track skips this)", file=sys.stderr)
    from qxflow.flows.server import tracking_server

    with tracking_server() as wait_for_server:
        from qxflow.flows import refresh
        from qxflow.flows.tracking import run_as_flow

        def release(pipeline: "Pipeline") -> "Outcome":
            pipeline.check_headers()
            pipeline.warm_up()
            wait_for_server()
            return run_as_flow(refresh.REFRESH, pipeline, refresh.release)

        yield release
