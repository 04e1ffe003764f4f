"""The `qxflow` command as a user runs it: in a process of its own, or for speed in this one."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from qxflow.cli.main import main

COMMAND = [sys.executable, "-m", "qxflow"]


def call(capsys, monkeypatch, *arguments):
    """The exit status, standard output and standard error."""
    monkeypatch.setattr(sys, "argv", ["qxflow", *map(str, arguments)])
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code, *capsys.readouterr()


def environment(home, **settings):
    """With Prefect's files in `home`, and none of the user's own settings."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    return {**own, "PREFECT_HOME": str(home), **settings}


def run(home, *arguments, **settings):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(home, **settings),
        capture_output=True,
        text=True,
        timeout=600,
    )


def processes_of(home):
    """Every process started, however indirectly, with this Prefect home."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("PREFECT_HOME") == str(home):
                found.append(process)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=300):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return value
