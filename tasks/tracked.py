"""A stage as a Prefect task."""

from collections.abc import Callable

from prefect import Task
from prefect.cache_policies import NO_CACHE


def as_task(name: str, work: Callable[[], str]) -> Task[[list[str]], str]:
    """The task passes on only a name, so that no data reach the server.

    `after` holds the names that earlier tasks gave, from which Prefect draws the graph. Results
    are cached by the pipeline, by content, whether or not a run is tracked.
    """

    def run(after: list[str]) -> str:
        return work()

    return Task(run, name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
