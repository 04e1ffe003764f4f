"""A scratch database, with the context that the statements run in it share."""

import glob
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from qxflow.core.workspace import Workspace
from qxflow.reading.result import Ingested
from qxflow.sql.steps import connect, literal, run, statement


@dataclass(frozen=True)
class Session:
    connection: duckdb.DuckDBPyConnection
    context: Mapping[str, Any] = field(default_factory=dict)

    def given(self, **context: Any) -> "Session":
        return replace(self, context={**self.context, **context})

    def run(self, step: str, /, **context: Any) -> duckdb.DuckDBPyConnection:
        return run(self.connection, step, **{**self.context, **context})

    def frame(self, step: str, /, **context: Any) -> pl.DataFrame:
        return self.connection.sql(statement(step, **{**self.context, **context})).pl()

    def row(self, step: str, /, **context: Any) -> tuple[Any, ...]:
        return self.run(step, **context).fetchall()[0]

    def count(self, table: str) -> int:
        return self.row("count", table=table)[0]

    def show_frame(self, name: str, frame: pl.DataFrame) -> None:
        self.connection.register(name, frame.to_arrow())

    def show_files(self, name: str, paths: Iterable[Path]) -> None:
        """DuckDB takes the paths of Parquet files for patterns, so they are escaped."""
        self.run("files", name=name, paths=[glob.escape(str(path)) for path in paths])


@contextmanager
def session(workspace: Workspace, ingested: Ingested | None = None) -> Iterator[Session]:
    """In memory, spilling to disk, with the parsed rows attached as `ingested`."""
    workspace.folder.mkdir(parents=True, exist_ok=True)
    with connect(workspace) as connection:
        connection.execute("SET preserve_insertion_order = false")
        if ingested is not None:
            connection.execute(f"ATTACH {literal(ingested.database)} AS ingested (READ_ONLY)")
        run(connection, "macros")
        yield Session(connection)
