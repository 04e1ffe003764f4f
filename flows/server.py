"""The Prefect server that tracks a run: the configured one, `qxflow serve`'s, or our own."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
from filelock import FileLock
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from qxflow.core.errors import InputError

_START_SECONDS = 300
_STOP_SECONDS = 20
_SETTINGS = {
    # Prefect lists scheduled runs 100 days ahead, which would hide a yearly one.
    "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_SCHEDULED_TIME": "P800D",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


@contextmanager
def tracking_server() -> Iterator[Callable[[], None]]:
    """Point Prefect at a server, and give a function that waits until it answers.

    An embedded server takes some seconds to start, which the caller can put to use.
    """
    if _configured():
        yield _check_configured
    elif served := _served():
        with temporary_settings({PREFECT_API_URL: served}):
            yield lambda: None
    else:
        with _own_server(_free_port(0), ui=False) as wait:
            yield wait


@contextmanager
def lasting_server(port: int) -> Iterator[str]:
    """A server with its UI and scheduler, or else the configured one; gives the UI's address."""
    if _configured():
        _check_configured()
        yield str(get_current_settings().ui_url)
        return
    if served := _served():
        raise InputError(
            f"`qxflow serve` is already running at {served.removesuffix('/api')}.",
            "Stop it, then name all the studies in one command.",
        )
    with _own_server(_free_port(port), ui=True) as wait:
        wait()
        address = str(get_current_settings().api.url)
        _address_file().write_text(address, "utf-8")
        try:
            yield address.removesuffix("/api") + "/v2"
        finally:
            _address_file().unlink(missing_ok=True)


@contextmanager
def _own_server(port: int, *, ui: bool) -> Iterator[Callable[[], None]]:
    home = get_current_settings().home
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    url, log = f"http://127.0.0.1:{port}/api", home / "qxflow-server.log"
    # Two servers must not create or upgrade the database at the same time.
    starting = FileLock(home / "qxflow-server.lock")
    with ExitStack() as stack:
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        starting.acquire()
        stack.callback(starting.release)
        process = subprocess.Popen(
            [sys.executable, "-Pm", "qxflow.flows.server_process", str(port), *["--ui"] * ui],
            stdin=subprocess.PIPE,
            stdout=stack.enter_context(log.open("w")),
            stderr=subprocess.STDOUT,
            env={**_SETTINGS, **_environment(url, home)},
            start_new_session=True,  # on Ctrl-C it stays up to record how the run ended
        )
        stack.callback(_stop, process)

        def wait() -> None:
            deadline = time.monotonic() + _START_SECONDS
            while not _answers(url):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise InputError(
                        f"The Prefect server did not start: see {log}.",
                        "To run without one, use --no-track.",
                    )
                time.sleep(0.1)
            starting.release()

        yield wait


def _environment(url: str, home: Path) -> dict[str, str]:
    # By default the UI's files are copied into Prefect's own folder, which may be read-only.
    defaults = {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui")}
    return {**defaults, **os.environ, "PREFECT_API_URL": url, "PREFECT_SERVER_UI_API_URL": "/api"}


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=_STOP_SECONDS)  # closes its input, at which it stops
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _configured() -> bool:
    return get_current_settings().api.url is not None


def _check_configured() -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES

    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), suppress(httpx.HTTPError, ValueError):
        client = get_client(sync_client=True)
        client.read_flows(limit=1)
        return
    address = httpx.URL(str(get_current_settings().api.url)).copy_with(userinfo=b"")
    raise InputError(
        f"Cannot reach the Prefect server at {address}.",
        "Start it, correct or unset PREFECT_API_URL, or run with --no-track.",
    )


def _address_file() -> Path:
    return get_current_settings().home / "qxflow-server.url"


def _served() -> str | None:
    with suppress(OSError):
        url = _address_file().read_text("utf-8")
        return url if _answers(url) else None
    return None


def _answers(url: str) -> bool:
    try:
        # Without `verify`, each try would load the machine's certificates, for nothing.
        return httpx.get(f"{url}/health", timeout=5, trust_env=False, verify=False).is_success
    except httpx.HTTPError:
        return False


def _free_port(port: int) -> int:
    """The port asked for, or any free one for 0."""
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}.",
            "Choose another with --port.",
        ) from None
