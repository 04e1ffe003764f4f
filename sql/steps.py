"""Connections to DuckDB, and the statements of this folder by name."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import jinja2

from qxflow.workspace import Workspace


@contextmanager
def connect(
    workspace: Workspace, database: Path | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that fetches nothing from the network and spills into the private folder."""
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "temp_directory": str(workspace.folder / "spill"),
    }
    if workspace.memory_limit is not None:
        # DuckDB's limit covers its buffers only, and the process holds much else.
        config["memory_limit"] = f"{workspace.memory_limit // 2}B"
    with duckdb.connect(database or ":memory:", config=config) as connection:
        connection.execute("SET enable_progress_bar = false")
        yield connection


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


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(files("qxflow.sql"))),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(identifier=identifier, literal=literal)
    return environment
