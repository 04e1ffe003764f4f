"""A pipeline's steps as Prefect tasks, with their logs and artifacts."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from prefect import flow, get_client, get_run_logger
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from qxflow.core.findings import Level
from qxflow.core.stage_result import StageResult
from qxflow.flows import artifacts
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline
from qxflow.tasks.tracked import as_task

Output = TypeVar("Output")

_RECORDING_SECONDS = 60


class Tracker(Observer):
    """Runs each step as a task of the current flow, and tells another observer too."""

    def __init__(self, study: str, other: Observer) -> None:
        self._study = study
        self._other = other
        self._done: dict[str, str] = {}
        self.tasks = 0

    def step(self, name: str, after: Sequence[str], work: Callable[[], None]) -> None:
        def run() -> str:
            self._other.step(name, after, work)
            return f"{name} done"

        self.tasks += 1
        self._done[name] = as_task(name, run)([self._done[earlier] for earlier in after])

    def finished(self, name: str, seconds: float | None, result: StageResult | None) -> None:
        self._other.finished(name, seconds, result)
        log = get_run_logger()
        log.info("Taken from the cache." if seconds is None else f"Computed in {seconds:.1f} s.")
        if result is None:
            return
        for finding in result.findings:
            (log.info if finding.level is Level.NOTE else log.warning)("%s", finding)
        artifacts.of_stage(self._study, result)

    def waiting(self) -> None:
        self._other.waiting()
        get_run_logger().info("Waiting for another run of this study to finish.")


def track(pipeline: Pipeline, work: Callable[[Pipeline], Output]) -> Output:
    """Do the work, which enters the pipeline, with its steps as tasks of the running flow."""
    tracker = pipeline.observer = Tracker(pipeline.study.name, pipeline.observer)
    try:
        return work(pipeline)
    finally:
        _wait_for_records(tracker.tasks)


def run_as_flow(name: str, pipeline: Pipeline, work: Callable[[Pipeline], Output]) -> Output:
    """Do the work now, in this process, as a run of the flow of that name."""
    outputs: list[Output] = []

    @flow(name=name, flow_run_name=run_name(pipeline.study.name, pipeline.study.period))
    def run(study: str, period: int) -> None:
        # The output is not returned, since Prefect would search it for things to track.
        outputs.append(track(pipeline, work))

    try:
        run(str(pipeline.study_file), pipeline.study.period)
    finally:
        APILogWorker.drain_all()
        EventsWorker.drain_all()
    return outputs[0]


def run_name(study: str, period: int) -> str:
    return f"{study} {period}"


def _wait_for_records(tasks: int) -> None:
    """Tasks are recorded a little after they end, and never if the server stops first."""
    context = FlowRunContext.get()
    assert context is not None
    assert context.flow_run is not None
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[context.flow_run.id]))
    deadline = time.monotonic() + _RECORDING_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = client.read_task_runs(flow_run_filter=this_run)
            if len(runs) >= tasks and all(run.state and run.state.is_final() for run in runs):
                return
            time.sleep(0.2)
