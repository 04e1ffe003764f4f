"""Studies deployed on a Prefect server, and their runs carried out here."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from qxflow.core.errors import InputError
from qxflow.flows.refresh import refresh, watch
from qxflow.flows.server import lasting_server
from qxflow.study.loading import load_study

_POLL_SECONDS = 5


def serve(
    study_files: Sequence[Path], port: int, out: Path | None, announce: Callable[[str], None]
) -> None:
    """Run the studies on their schedules until stopped; `announce` gets the UI's address."""
    deployments = [deployment(file, out) for file in study_files]
    names = [each.name for each in deployments]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two studies are named '{repeated[0]}'.", "Give each its own `name`.")
    with lasting_server(port) as address:
        server = psutil.Process().children()
        # One run at a time: a large study takes all the memory that it is allowed.
        runner = Runner("qxflow", _POLL_SECONDS, limit=1, pause_on_shutdown=False)
        for each in deployments:
            runner.add_deployment(each)
        announce(address)
        try:
            with suppress(KeyboardInterrupt, SystemExit):
                asyncio.run(runner.start())
        finally:
            _stop_runs(spared=server)


def deployment(study_file: Path, out: Path | None = None) -> RunnerDeployment:
    """The study's flow with its schedule; without one, it runs only when asked in the UI."""
    study = load_study(study_file)
    parameters = {"study": str(study_file.resolve()), "out": out and str(out.resolve())}
    schedules = []
    if study.schedule:
        try:
            schedules = [Cron(study.schedule.cron, timezone=study.schedule.timezone, slug="study")]
        except ValueError:
            raise InputError(
                f"{study_file}: `schedule.cron`: '{study.schedule.cron}' is not a cron expression.",
                'Give the minute, hour, day, month and weekday, as in "0 6 15 4 *".',
            ) from None
    if monitored := study.schedule and study.schedule.monitor:
        parameters["release"] = str((study_file.parent / monitored).resolve())
    return RunnerDeployment.from_flow(
        watch if monitored else refresh,
        name=study.name,
        schedules=schedules,
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _stop_runs(spared: list[psutil.Process]) -> None:
    runs = [child for child in psutil.Process().children(recursive=True) if child not in spared]
    for run in runs:
        with suppress(psutil.NoSuchProcess):
            run.terminate()
    for run in psutil.wait_procs(runs, timeout=5)[1]:
        run.kill()
