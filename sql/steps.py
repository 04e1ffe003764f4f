"""Connections to DuckDB, and the statements of this folder by name."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import jinja2

from qxflow.core.workspace import Workspace

# Without a limit DuckDB takes most of the machine before it spills, and gains little by it.
_DEFAULT_MEMORY = 3_000_000_000
_BYTES_OF_CODE = 500_000_000  # Python and the libraries, once imported
_BYTES_A_THREAD = 125_000_000  # the buffers that DuckDB cannot spill


@contextmanager
def connect(
    workspace: Workspace, database: Path | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that fetches nothing from the network and spills into the private folder."""
    share = _duckdb_share(workspace.memory_limit or _DEFAULT_MEMORY)
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "temp_directory": str(workspace.folder / "spill"),
        "memory_limit": f"{share}B",
    }
    with duckdb.connect(database or ":memory:", config=config) as connection:
        connection.execute("SET enable_progress_bar = false")
        [(cores,)] = connection.execute("SELECT current_setting('threads')").fetchall()
        connection.execute(f"SET threads = {max(1, min(cores, share // _BYTES_A_THREAD))}")
        yield connection


def _duckdb_share(limit: int) -> int:
    """DuckDB's own limit covers its buffers only, and the process holds much else."""
    return (limit - _BYTES_OF_CODE) // 2


def statement(step: str, **context: Any) -> str:
    """The text of `<step>.sql`. Users' text enters only through `identifier` and `literal`."""
    return _templates().get_template(f"{step}.sql").render(context)


def run(
    connection: duckdb.DuckDBPyConnection,
    step: str,
    parameters: Mapping[str, Any] | None = None,
    /,
    **context: Any,
) -> duckdb.DuckDBPyConnection:
    return connection.execute(statement(step, **context), parameters)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def date(day: dt.date | None) -> str:
    return "NULL::DATE" if day is None else f"DATE '{day}'"


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(files("qxflow.sql"))),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(identifier=identifier, literal=literal, date=date)
    return environment
