"""Runs that go wrong, each in a process of its own. Python's audit events tell when."""

import os
import signal
import sys
from contextlib import contextmanager
from fnmatch import fnmatch

from qxflow.core.errors import QxflowError
from qxflow.flows.observer import Observer
from qxflow.flows.pipeline import Pipeline
from qxflow.flows.stages import STAGES
from support.releases import publish, without_pages

TOLD_OF_THE_DISK = 28


def killed_at(study, event, pattern):
    """Die as the run is about to do `event` to a path that ends as `pattern` does."""
    _die_when(
        study, lambda e, paths: e == event and any(fnmatch(str(p), f"*{pattern}") for p in paths)
    )


def killed_once(study, path):
    """Die at the first thing that the run does once `path` exists."""
    _die_when(study, lambda event, _: event == "open" and path.exists())


def racing(study, barrier):
    class Together(Observer):
        def step(self, name, after, work):
            if name == "publish":
                barrier.wait(300)
            work()

    publish(study, observer=Together())


def short_of_room(study, size):
    """The system refuses to let any file grow past `size` bytes."""
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    try:
        publish(study)
    except QxflowError as error:
        sys.exit(TOLD_OF_THE_DISK if "Free some space" in str(error) else str(error))


@contextmanager
def computed(study):
    """A function that only has the release left to write."""
    with without_pages(), Pipeline(study) as pipeline:
        for name in STAGES:
            pipeline.result(name)
        yield pipeline.release


def _die_when(study, condition):
    def hook(event, arguments):
        if condition(event, arguments[:2]):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    publish(study)
