"""The `qxflow` command. Each command imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from qxflow.cli import demo, explain, init, monitor, releases, run, serve, simulate, tables
from qxflow.core.errors import GateError, QxflowError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # Its tracebacks could show local variables, and so people's data.
    pretty_exceptions_enable=False,
)

_PANELS: dict[str, dict[str, Callable[..., None]]] = {
    "Build a table": {"demo": demo.demo, "init": init.init, "check": run.check, "run": run.run},
    "Every year": {"serve": serve.serve, "backfill": run.backfill, "monitor": monitor.monitor},
    "Releases": {
        "list": releases.list_releases,
        "diff": releases.diff,
        "verify": releases.verify,
        "approve": releases.approve,
        "export": releases.export,
    },
    "Tools": {
        "explain": explain.explain,
        "tables": tables.tables,
        "simulate": simulate.simulate,
        "clear-cache": run.clear_cache,
    },
}
for panel, commands in _PANELS.items():
    for name, command in commands.items():
        app.command(name, rich_help_panel=panel)(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"qxflow {version('qxflow')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Experience mortality tables, from raw extracts to an auditable release."""


def _tune_process() -> None:
    # The matrices are small: threads slow them, and their number could change the last digits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Polars would hand memory back to the system between one batch and the next.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000,muzzy_decay_ms:0")
    # Searching the imported modules for garbage, as they load and again at exit, takes seconds.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # While another thread imports, each short call to Polars waits this long for its turn.
    sys.setswitchinterval(0.0002)


def main() -> None:
    _tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may have any letter
    try:
        app(prog_name="qxflow")
    except QxflowError as error:
        print(f"Error: {error.cause}", error.remedy, sep="\n" * bool(error.remedy), file=sys.stderr)
        if isinstance(error, GateError):
            print(error.report)
        sys.exit(error.exit_status)
