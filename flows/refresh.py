"""The flows that a schedule or the Prefect UI starts."""

import zoneinfo
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import State

from qxflow.core.errors import MissingFileError, QxflowError
from qxflow.core.paths import StudyPath
from qxflow.core.settings import walk
from qxflow.flows import artifacts
from qxflow.flows.monitor import run_monitor
from qxflow.flows.periods import period_on
from qxflow.flows.pipeline import Outcome, Pipeline
from qxflow.flows.tracking import run_name, track
from qxflow.report.sections.monitoring import headline
from qxflow.study.loading import load_study

REFRESH = "qxflow"


def release(pipeline: Pipeline) -> Outcome:
    """Run all the stages, and tell the flow's log and artifacts what came of it."""
    with pipeline:
        outcome = pipeline.release()
    published = outcome.published
    heading = "Released" if published.new else "Unchanged, so no new release"
    get_run_logger().info("%s: %s", heading, published.folder)
    lines = [str(published.folder), *map(str, outcome.results.findings)]
    artifacts.of_findings(pipeline.study.name, "release", heading, lines)
    return outcome


def _name_of_run() -> str:
    study = Path(flow_run.parameters["study"])
    return run_name(load_study(study).name, _period(study, flow_run.parameters.get("period")))


@flow(name=REFRESH, flow_run_name=_name_of_run)
def refresh(study: str, period: int | None = None, out: str | None = None) -> str:
    """Build and publish a study's table.

    Args:
        study: The path of the study file.
        period: The year to study. By default, the last one completed, unless the study's
            dates are fixed.
        out: The folder of the releases. By default, `releases` beside the study.
    """
    return str(track(_scheduled_pipeline(study, period, out), release).published.folder)


@flow(name="qxflow-monitor", flow_run_name=_name_of_run)
def watch(study: str, release: str, period: int | None = None, out: str | None = None) -> str:
    """Test a released table against a study's newer data. An alarm fails the run.

    Args:
        study: The path of the study file.
        release: The folder of the release.
        period: The year to study, as for a refresh.
        out: Where the study's cache goes. By default, `releases` beside the study.
    """
    pipeline = _scheduled_pipeline(study, period, out)
    outcome = track(pipeline, partial(run_monitor, Path(release)))
    verdict = str(headline(outcome.monitoring))
    lines = [str(outcome.page), *map(str, outcome.monitoring.findings)]
    artifacts.of_findings(pipeline.study.name, "monitor", verdict, lines)
    if not outcome.monitoring.verdict.holds:
        # So that whoever is told of failed runs hears of it.
        raise QxflowError(verdict, f"See {outcome.page}.")
    return str(outcome.page)


def _scheduled_pipeline(study: str, period: int | None, out: str | None) -> Pipeline:
    """The period's pipeline, once its files have arrived."""
    file = Path(study)
    pipeline = Pipeline(file, _period(file, period), Path(out) if out else None, as_known_then=True)
    schedule = pipeline.study.schedule

    @task(
        name="find extracts",
        task_run_name="find extracts",
        retries=schedule.retries if schedule else 0,
        retry_delay_seconds=schedule.retry_delay if schedule else 0,
        retry_condition_fn=_not_arrived,
        cache_policy=NO_CACHE,
    )
    def find_extracts() -> None:
        paths = (setting for setting in walk(pipeline.study) if isinstance(setting, StudyPath))
        files = {path.name_of(file) for path in paths for file in path.search()}
        get_run_logger().info("Found %s.", ", ".join(sorted(files)))

    find_extracts()
    return pipeline


def _not_arrived(task: Any, task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.data, MissingFileError)


def _period(study: Path, asked: int | None) -> int:
    if asked is not None:
        return asked
    schedule = load_study(study).schedule
    zone = zoneinfo.ZoneInfo(schedule.timezone if schedule else "UTC")
    return period_on(study, flow_run.scheduled_start_time.astimezone(zone).date())
