"""Every file of a study, opened as far as its header and checked against what is asked of it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from qxflow.core.errors import InputError
from qxflow.reading import hmd
from qxflow.reading.columns import Positions, check_keys, locate, missing_column, wanted_headers
from qxflow.reading.fields import FIELDS, IDENTIFIERS, OF_ISSUE, REQUIRED, STAND_INS, lacking
from qxflow.reading.opening import only_sheet, open_tables
from qxflow.reading.raw import RawTable
from qxflow.reading.snapshots import date_in_name
from qxflow.reading.sources import Source, source_names
from qxflow.reading.storage import stored_files
from qxflow.reading.wanted import NOTHING_MORE, Wanted
from qxflow.reading.words import fold

Sources = Mapping[str, Sequence[Source]]


@dataclass(frozen=True)
class Input:
    """One table of one source. `constants` stand in for columns that it lacks."""

    kind: str
    rank: int
    source_name: str
    source: Source
    table: RawTable
    name: str
    positions: Positions
    constants: dict[str, str]
    wanted: Wanted = NOTHING_MORE

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.positions, *self.constants)


def preflight(
    sources: Sources,
    carried_columns: Sequence[str] = (),
    segments: Sequence[str] = (),
    unused_fields: Sequence[str] = (),
    wanted: Wanted = NOTHING_MORE,
) -> list[Input]:
    """Find a missing file or column from the headers alone, before any slow work."""
    inputs = []
    for kind, listed in sources.items():
        names = _distinct_names(kind, listed)
        for rank, source in enumerate(listed):
            required = [(name,) for name in (*source.filter_columns, *source.codes)]
            if kind != "claims":
                required += [(column,) for column in segments]
            if kind == "policies" and "claims" in sources:
                required.append(IDENTIFIERS)
            read = [*FIELDS[kind], *carried(kind, [source], carried_columns)]
            check_keys(kind, source, read, wanted.decrements)
            named = {*carried_columns, *source.filter_columns, *source.columns}
            for table, name in _tables(kind, source, read):
                positions = _positions(table, kind, source, read, named, unused_fields)
                constants = _constants(source, name, positions)
                given = {*positions, *constants}
                for group in (*lacking(kind, given), *filter(given.isdisjoint, required)):
                    raise missing_column(table, group)
                inputs.append(
                    Input(
                        kind, rank, names[rank], source, table, name, positions, constants, wanted
                    )
                )
    for column in carried_columns:
        if not any(column in found.fields for found in inputs):
            raise missing_column(inputs[0].table, [column])
    _refuse_claims_that_cannot_join(inputs)
    return inputs


def _positions(
    table: RawTable,
    kind: str,
    source: Source,
    read: Sequence[str],
    named: Collection[str],
    unused_fields: Sequence[str],
) -> Positions:
    """A field that the study does not use is read only if it replaces one that the file lacks."""
    used = [name for name in read if name in named or name not in unused_fields]
    positions = locate(table, kind, source, used, named)
    missing = STAND_INS.get(kind, {}).keys() - positions.keys() - source.constants.keys()
    if not missing:
        return positions
    needed = {"issue_date", *(field for name in missing for field in STAND_INS[kind][name][0])}
    positions = locate(table, kind, source, [n for n in read if n in used or n in needed], named)
    if "entry_date" in missing and "issue_date" in positions:
        positions["entry_date"] = positions["issue_date"]
    return positions


def _refuse_claims_that_cannot_join(inputs: Sequence[Input]) -> None:
    known = {field for found in inputs if found.kind == "policies" for field in found.fields}
    for found in inputs:
        given = [field for field in IDENTIFIERS if field in found.fields]
        if found.kind == "claims" and known and known.isdisjoint(given):
            raise InputError(
                f"{found.name} knows its claims by '{given[0]}', which no policy file has.",
                "Map the same identifier under `columns` in [[policies]] and in [[claims]].",
            )


def carried(kind: str, sources: Sequence[Source], carried_columns: Sequence[str]) -> list[str]:
    """The columns that are read beside the fields of a kind."""
    filters = (column for source in sources for column in source.filter_columns)
    named = dict.fromkeys((*carried_columns, *filters, *OF_ISSUE.get(kind, ())))
    return [column for column in named if column not in FIELDS[kind]]


def _distinct_names(kind: str, sources: Sequence[Source]) -> list[str]:
    names = source_names(kind, sources)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two [[{kind}]] are named '{name}'.", "Give each its own `name`.")
    return names


def _constants(source: Source, name: str, positions: Positions) -> dict[str, str]:
    constants = dict(source.constants)
    if source.snapshot_date is not None and "snapshot_date" not in positions:
        date = date_in_name(name) if source.snapshot_date == "file_name" else source.snapshot_date
        constants["snapshot_date"] = str(date)
    return {field: value for field, value in constants.items() if field not in positions}


def _tables(kind: str, source: Source, read: Sequence[str]) -> Iterator[tuple[RawTable, str]]:
    if source.snapshot_date is not None and "snapshot_date" not in FIELDS[kind]:
        raise InputError(f"[[{kind}]] take no `snapshot_date`.", "Remove it.")
    wanted = wanted_headers(source, read)
    for path in source.path.files():
        for stored in stored_files(path, source.path.name_of(path), source.member):
            tables = open_tables(
                stored,
                wanted=wanted,
                sheets=source.sheet,
                separator=source.separator,
                encoding=source.encoding,
            )
            for table in tables if source.sheet else [_likely_sheet(kind, source, tables)]:
                name = f"{table.name} [{table.sheet}]" if len(source.sheet) > 1 else table.name
                yield _laid_out(kind, source, table), name


def _likely_sheet(kind: str, source: Source, tables: Sequence[RawTable]) -> RawTable:
    """The only sheet that has the required columns, or else the one that comes nearest."""

    def groups_found(table: RawTable) -> int:
        headers = set(map(fold, table.header))
        return sum(bool(headers & wanted_headers(source, group)) for group in REQUIRED[kind])

    most = max(map(groups_found, tables))
    fitting = [table for table in tables if groups_found(table) == most]
    named = [table for table in fitting if fold(table.sheet or "") == fold(kind)]
    return only_sheet(named or fitting)


def _laid_out(kind: str, source: Source, table: RawTable) -> RawTable:
    holds = hmd.holds(table)
    if source.exposure_path is not None and holds in (None, "qx"):
        raise InputError(
            f"{table.name} is not a Deaths or Mx file of the Human Mortality Database.",
            "Remove `exposure_path`, and give the exposure as a column.",
        )
    if holds is None:
        return table
    if kind != (right := "life_tables" if holds == "qx" else "counts"):
        raise InputError(f"{table.name} does not hold [[{kind}]].", f"List it under [[{right}]].")
    if source.exposure_path is None:
        return hmd.HmdTable(table, None)
    path = source.exposure_path.file()
    stored = stored_files(path, source.exposure_path.name_of(path))[0]
    return hmd.HmdTable(table, open_tables(stored, wanted=("year", "age"))[0])
