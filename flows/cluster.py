"""Partitions and batches computed on a Dask cluster."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qxflow.core.errors import InputError, QxflowError
from qxflow.flows.failures import guarded
from qxflow.study.operation import Compute

if TYPE_CHECKING:
    from distributed import Client

_CONNECTION_SECONDS = 10
_WORKER_SECONDS = 120


class Cluster:
    """A local cluster or a scheduler's, reached through prefect-dask for the length of a run."""

    def __init__(self, compute: Compute, shared: Path, stack: ExitStack) -> None:
        self._shared = shared
        self._client = _connect(compute, stack)
        self._check_workers()

    @property
    def workers(self) -> int:
        return max(1, len(self._client.nthreads()))

    def map(self, step: str, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        from distributed import KilledWorker

        # Each item is bound here, so that Dask does not search it for keys of its own.
        jobs = [partial(_attempt, step, partial(function, item), self._shared) for item in items]
        futures = [self._client.submit(job, pure=False) for job in jobs]
        try:
            outputs = self._client.gather(futures)
        except KilledWorker:
            raise InputError(
                f"Several workers died in turn on one part of {step}, perhaps for want of memory.",
                "Under [compute], raise `partitions`, or set a `memory_limit` that they have.",
            ) from None
        for output in outputs:
            if isinstance(output, QxflowError):
                raise output
        return outputs

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError("The Dask scheduler has no worker.", "Start some.") from None
        if not all(self._client.run(self._shared.is_dir).values()):
            raise InputError(
                f"Some Dask workers cannot see {self._shared}.",
                "Set `cache` under [compute] to storage that all of them mount at the same path.",
            )


def _attempt(step: str, work: Callable[[], Any], shared: Path) -> Any:
    """A failure comes back as a value, since Dask would log its text and its arguments."""
    try:
        return guarded(step, work, shared)
    except QxflowError as error:
        return error.with_traceback(None)


def _connect(compute: Compute, stack: ExitStack) -> "Client":
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError(
            "The study names a Dask cluster, and prefect-dask is not installed.",
            "Install qxflow with its `dask` extra, as in `uv sync --extra dask`.",
        ) from None
    logging.getLogger("prefect.task_runner.dask").setLevel(logging.WARNING)
    if compute.dask == "local":
        runner = DaskTaskRunner(
            cluster_kwargs={
                "n_workers": compute.workers,
                "threads_per_worker": 1,
                "host": "127.0.0.1",
                "dashboard_address": None,
                "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                "memory_limit": None,
                "silence_logs": logging.ERROR,
            }
        )
    else:
        runner = DaskTaskRunner(
            address=compute.dask, client_kwargs={"timeout": _CONNECTION_SECONDS}
        )
    try:
        return stack.enter_context(runner).client
    except (OSError, ValueError):
        raise InputError(
            f"Cannot reach a Dask scheduler at {compute.dask}.",
            'Start it, or set `dask` under [compute] to its address or to "local".',
        ) from None
