"""Every file of a study, opened as far as its header and checked against what is asked of it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from qxflow.core.errors import InputError
from qxflow.reading import hmd
from qxflow.reading.columns import Positions, check_keys, locate, missing_column, wanted_headers
from qxflow.reading.derived import is_personal, lineage, origin
from qxflow.reading.fields import FIELDS, IDENTIFIERS, OF_ISSUE, REQUIRED, STAND_INS, lacking
from qxflow.reading.opening import only_sheet, open_tables
from qxflow.reading.raw import RawTable
from qxflow.reading.snapshots import date_in_name
from qxflow.reading.sources import Source, source_names
from qxflow.reading.storage import stored_files
from qxflow.reading.synonyms import resembles
from qxflow.reading.wanted import NOTHING_MORE, Wanted
from qxflow.reading.words import fold

Sources = Mapping[str, Sequence[Source]]
_NAMES = ("last_name", "first_name", "birth_date")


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
    by_policy_year: bool = False  # counts whose `issue_age` and `duration` are used as such

    @property
    def derived(self) -> tuple[str, ...]:
        """The derived columns whose source it has."""
        given, derived = {*self.positions, *self.constants}, self.wanted.derived
        return tuple(name for name in derived if origin(derived, name) in given)

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.positions, *self.constants, *self.derived)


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
            settings = (*carried_columns, *source.filter_columns, *wanted.derived)
            used = {origin(wanted.derived, name) for name in settings}
            read = [*FIELDS[kind], *wanted.counted_exits(kind)]
            read += [
                n for n in carried(kind, [source], settings, wanted) if n not in wanted.derived
            ]
            check_keys(kind, source, read, wanted.decrements)
            for table, name in _tables(kind, source, read):
                positions = _positions(table, kind, source, read, used, unused_fields)
                constants = _constants(kind, source, name, positions)
                by_policy_year = kind == "counts" and (
                    wanted.by_duration
                    or "age" not in {*positions, *constants}
                    or ("duration" in source.columns and "duration" not in used)
                    or (wanted.issue_ages and {*OF_ISSUE[kind]} <= {*positions, *constants})
                )
                place = (kind, rank, names[rank], source, table, name)
                inputs.append(Input(*place, positions, constants, wanted, by_policy_year))
                _refuse_missing_columns(inputs[-1], segments, joins="claims" in sources)
                _refuse_personal_sources(inputs[-1])
    for column in (*carried_columns, *wanted.derived):
        if not any(column in found.fields for found in inputs):
            raise _unknown_column(inputs[0], column)
    _refuse_unlike_counts([found for found in inputs if found.kind == "counts"])
    _refuse_claims_that_cannot_join(inputs)
    return inputs


def _refuse_missing_columns(found: Input, segments: Sequence[str], *, joins: bool) -> None:
    kind, source, given = found.kind, found.source, set(found.fields)
    exits = found.wanted.counted_exits(kind)
    # Counts of lapses may well have no deaths.
    for group in lacking(kind, {*given, "deaths"} if exits else given):
        raise missing_column(found.table, group)
    required = [*source.filter_columns, *source.codes, *exits]
    required += segments if kind != "claims" else ()
    required += OF_ISSUE[kind] if found.by_policy_year else ()
    for column in required:
        if column not in given:
            raise _unknown_column(found, column)
    if kind == "policies" and joins and given.isdisjoint(IDENTIFIERS):
        raise missing_column(found.table, IDENTIFIERS)


def _unknown_column(found: Input, column: str) -> InputError:
    source = origin(found.wanted.derived, column)
    renamed = [*found.wanted.derived, *found.source.columns] if source == column else []
    return missing_column(found.table, [source], others=renamed)


def _refuse_personal_sources(found: Input) -> None:
    """The study may know a personal column by its header, and not as the field that it is."""
    personal = {n for name, held in found.positions.items() if is_personal(name) for n in held}
    for name, column in found.wanted.derived.items():
        for position in () if column.year else found.positions.get(column.source, ()):
            header = found.table.header[position]
            if position in personal or any(resembles(header, field) for field in _NAMES):
                raise InputError(
                    f"'{name}' groups the column '{header}' of {found.name}, and would publish "
                    "personal data.",
                    "Use another column.",
                )


def _refuse_unlike_counts(counts: Sequence[Input]) -> None:
    """What some files give and others lack would be taken for no deaths, or for no duration."""
    for found in counts:
        deathless = {"deaths", "rate"}.isdisjoint(found.fields)
        if deathless and any({"deaths", "rate"} & {*other.fields} for other in counts):
            raise missing_column(found.table, ["deaths", "rate"])
        if not found.by_policy_year and any(other.by_policy_year for other in counts):
            raise InputError(
                f"{found.name} is by age, and other counts are by issue age and duration.",
                "Give them all an `age`, or map `issue_age` and `duration` in each.",
            )


def _positions(
    table: RawTable,
    kind: str,
    source: Source,
    read: Sequence[str],
    used: Collection[str],
    unused_fields: Sequence[str],
) -> Positions:
    """A field that the study does not use is read only if it replaces one that the file lacks."""
    named = {*used, *source.columns}
    usual = [name for name in read if name in named or name not in unused_fields]
    positions = locate(table, kind, source, usual, named)
    missing = STAND_INS.get(kind, {}).keys() - positions.keys() - source.constants.keys()
    missing |= {"age"} if kind == "counts" and "duration" in source.columns else set()
    if not missing:
        return positions
    needed = {"issue_date", *(field for name in missing for field in STAND_INS[kind][name][0])}
    positions = locate(table, kind, source, [n for n in read if n in usual or n in needed], named)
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


def carried(
    kind: str, sources: Sequence[Source], carried_columns: Sequence[str], wanted: Wanted
) -> list[str]:
    """The columns that are read or derived beside the fields of a kind."""
    filters = (column for source in sources for column in source.filter_columns)
    named = (*carried_columns, *filters, *OF_ISSUE.get(kind, ()), *wanted.derived)
    columns = dict.fromkeys(column for name in named for column in lineage(wanted.derived, name))
    return [name for name in columns if name not in (*FIELDS[kind], *wanted.counted_exits(kind))]


def _distinct_names(kind: str, sources: Sequence[Source]) -> list[str]:
    names = source_names(kind, sources)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two [[{kind}]] are named '{name}'.", "Give each its own `name`.")
    return names


def _constants(kind: str, source: Source, name: str, positions: Positions) -> dict[str, str]:
    constants = dict(source.constants)
    if source.snapshot_date is not None and "snapshot_date" not in positions:
        date = date_in_name(name) if source.snapshot_date == "file_name" else source.snapshot_date
        constants["snapshot_date"] = str(date)
    if kind == "policies" and "issue_date" in constants and "issue_date" not in positions:
        constants.setdefault("entry_date", constants["issue_date"])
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
