"""Every file of the study, loaded into DuckDB as typed fields."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import duckdb
import polars as pl

from qxflow.core.findings import Finding
from qxflow.core.workspace import Workspace
from qxflow.reading import file_account
from qxflow.reading.codes import UNKNOWN
from qxflow.reading.fields import FIELDS, OF_ISSUE
from qxflow.reading.parsing import Parser
from qxflow.reading.preflight import Sources, carried, preflight
from qxflow.reading.result import FileRead, Ingested
from qxflow.reading.wanted import NOTHING_MORE, Wanted
from qxflow.sql import steps
from qxflow.tasks.stage import stage

_ROW_GROUP = 122_880
# Rows only pass through, but DuckDB would keep them for as long as it had room.
_MOST_MEMORY = 1_500_000_000


@stage(gives="ingested")
def ingest(
    sources: Sources,
    carried_columns: tuple[str, ...],
    segments: tuple[str, ...],
    period: int,
    workspace: Workspace,
    unused_fields: tuple[str, ...] = (),
    wanted: Wanted = NOTHING_MORE,
) -> Ingested:
    inputs = preflight(sources, carried_columns, segments, unused_fields, wanted)
    database = workspace.folder / "ingested.duckdb"
    files: list[FileRead] = []
    findings: list[Finding] = []
    unknown_codes: list[tuple[str, str, str, int]] = []
    mapped: dict[str, set[str]] = defaultdict(set)
    memory = min(workspace.memory_limit or _MOST_MEMORY, _MOST_MEMORY)
    with steps.connect(replace(workspace, memory_limit=memory), database) as connection:
        for kind, listed in sources.items():
            steps.run(
                connection,
                "ingest/create_table",
                kind=kind,
                fields=FIELDS[kind],
                of_issue=OF_ISSUE.get(kind, ()),
                wanted=wanted,
                by_policy_year=any(f.by_policy_year for f in inputs if f.kind == kind),
                given={name for found in inputs if found.kind == kind for name in found.fields},
                carried=carried(kind, listed, carried_columns, wanted),
            )
        for number, found in enumerate(inputs):
            first_id = sum(file.rows for file in files if file.kind == found.kind)
            parser = _load(connection, Parser(found, period, segments), number, first_id)
            files.append(file_account.describe(parser))
            findings += file_account.doubts_about(parser)
            unknown_codes += _unknown_codes(parser)
            for name, values in parser.mapped.items():
                mapped[name] |= values
    findings += file_account.unused_mappings(wanted.derived, mapped)
    for (kind, rank), of_source in itertools.groupby(files, lambda file: (file.kind, file.source)):
        findings += file_account.doubts_about_source(sources[kind][rank], list(of_source))
    return Ingested(
        database=database,
        files=tuple(files),
        findings=tuple(findings),
        unknown_codes=_write_codes(unknown_codes, workspace.folder / "unknown_codes.csv"),
    )


def _load(
    connection: duckdb.DuckDBPyConnection, parser: Parser, number: int, first_id: int
) -> Parser:
    """Load a file as its first rows are spelt, and once more if the whole shows otherwise."""
    found = parser.input
    next_id = first_id
    # Not in one transaction, which would hold every registered batch in memory until its end.
    for batch in _one_ahead(_in_row_groups(parser.batches())):
        connection.register("batch", batch.with_row_index("row_id", next_id).to_arrow())
        place = {"source": found.rank, "file": number}
        steps.run(connection, "ingest/append_rows", place, kind=found.kind)
        next_id += batch.height
    spelling = parser.settled()
    if spelling.doubts:
        raise spelling.doubts[0]
    if spelling.reads_like(parser.spelling):
        return parser
    steps.run(connection, "ingest/forget_file", {"file": number}, kind=found.kind)
    return _load(connection, parser.again(spelling), number, first_id)


def _in_row_groups(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """DuckDB compresses whole row groups once, and broken ones again when it closes the file."""
    held: list[pl.DataFrame] = []
    for batch in batches:
        rows = pl.concat([*held, batch], how="vertical_relaxed")
        whole = rows.height - rows.height % _ROW_GROUP
        yield from rows.head(whole).iter_slices(_ROW_GROUP)
        held = [rows.slice(whole)]
    yield from (rest for rest in held if rest.height)


def _one_ahead(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The next batch is parsed while this one is stored."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = thread.submit(next, batches, None)
            yield batch


def _unknown_codes(parser: Parser) -> Iterator[tuple[str, str, str, int]]:
    for field, codes in parser.codes.items():
        for code, rows in codes.counts.most_common():
            if codes.meaning(code) == UNKNOWN:
                yield parser.input.name, field, code, rows


def _write_codes(rows: list[tuple[str, str, str, int]], path: Path) -> Path | None:
    if not rows:
        return None
    codes = pl.DataFrame(rows, ["file", "field", "code", "rows"], orient="row")
    # A spreadsheet would take these for formulas.
    codes.with_columns(pl.col(pl.String).str.replace(r"^([-=+@])", "'$1")).write_csv(path)
    return path
