"""Which of a file's columns gives each field."""

import difflib
from collections.abc import Collection, Sequence

from qxflow.core.errors import InputError, suggestion
from qxflow.reading.codes import meanings_of
from qxflow.reading.fields import FIELDS, IDENTIFIERS
from qxflow.reading.raw import RawTable
from qxflow.reading.sources import Source
from qxflow.reading.synonyms import resembles
from qxflow.reading.words import fold, fold_code

Positions = dict[str, tuple[int, ...]]

# Of several end dates the earliest stands; several identifiers make one.
_SEVERAL = ("exit_date", "claim_id", *IDENTIFIERS)


def check_keys(
    kind: str, source: Source, names: Sequence[str], decrements: Sequence[str] = ()
) -> None:
    """Refuse a mapping that would silently do nothing. `names` are all that are read."""
    where = f"[[{kind}]] {source.path.written}:"
    for key, listed in (("columns", source.columns), ("constants", source.constants)):
        for name in listed:
            if name not in names:
                raise InputError(
                    f"{where} '{name}' under `{key}` is neither a field nor a column that the "
                    "study uses.",
                    f'{suggestion(name, names)} The form is {key} = {{ field = "..." }}.',
                )
    for name, headers in source.columns.items():
        if len(headers) > 1 and name not in _SEVERAL:
            raise InputError(
                f"{where} '{name}' has several columns.",
                "Keep one: only `exit_date` and the identifiers take several.",
            )
    _check_codes(kind, source, where, decrements)


def _check_codes(kind: str, source: Source, where: str, decrements: Sequence[str]) -> None:
    coded = [field for field, holds in FIELDS[kind].items() if holds == "code"]
    for field, codes in source.codes.items():
        if field not in coded:
            raise InputError(f"{where} '{field}' takes no `codes`.", suggestion(field, coded))
        known = meanings_of(field, decrements)
        for meaning in codes:
            if meaning not in known:
                hint = " To study another exit, name it in `decrements`." * (field == "exit_reason")
                raise InputError(
                    f"{where} '{meaning}' is no value of '{field}'.",
                    suggestion(meaning, known) + hint,
                )
        distinct = [code for listed in codes.values() for code in set(map(fold_code, listed))]
        if len(distinct) > len(set(distinct)):
            raise InputError(f"{where} a code of '{field}' has two meanings.", "List it once.")


def wanted_headers(source: Source, names: Sequence[str]) -> set[str]:
    return {fold(header) for name in names for header in source.columns.get(name, (name,))}


def locate(
    table: RawTable, kind: str, source: Source, names: Sequence[str], named: Collection[str]
) -> Positions:
    """The columns of those `names` that the file has. One that the study maps must be there.

    `named` are those that some setting names.
    """
    positions: Positions = {}
    for name, headers in source.columns.items():
        for header in headers:
            position = _position(table, header)
            if position is None:
                raise missing_column(table, [name], header)
            positions[name] = (*positions.get(name, ()), position)
    mapped = {position for found in positions.values() for position in found}
    for name in names:
        position = None if name in source.columns else _position(table, name)
        # A column named like one field but mapped to another is that other only.
        is_field = name in FIELDS[kind] or name not in named
        if position is not None and not (position in mapped and is_field):
            positions[name] = (position,)
    return {name: positions[name] for name in names if name in positions}


def missing_column(
    table: RawTable, names: Sequence[str], header: str | None = None, others: Sequence[str] = ()
) -> InputError:
    """For a file that has none of `names`, or lacks the `header` given for the only one.

    `others` are the columns that the study derives or renames, one of which may have been meant.
    """
    sought = f"'{header}'" if header else " or ".join(f"'{name}'" for name in names)
    place = f"{table.name}, sheet '{table.sheet}'," if table.sheet else table.name
    cause = f"{place} has no column {sought}."
    if not table.has_header:
        return InputError(cause, "Its first row looks like data: add a row of headers above it.")
    if sum(map(bool, table.header)) < 2:
        return InputError(cause, "It reads as a single column: check it, or set `separator`.")
    for close in difflib.get_close_matches(names[0], others, n=1, cutoff=0.75):
        if not _is_field(names[0]):
            return InputError(cause, f"Did you mean '{close}'?")
    for name in names:
        if nearest := nearest_header(table.header, name, header):
            return InputError(
                cause, f"Did you mean '{nearest}'? Write columns = {{ {name} = \"{nearest}\" }}."
            )
    if not header and not _is_field(names[0]):
        known = {fold(name): name for name in (*table.header, *others) if name}
        alike = difflib.get_close_matches(fold(names[0]), known, n=3, cutoff=0)
        cause += f" The nearest are: {', '.join(known[name] for name in alike)}."
    if names[0] == "birth_date" and not header:
        cause += " An `issue_age` and an issue date may stand in for it."
    return InputError(
        cause,
        f'Name the right one, as in columns = {{ {names[0]} = "..." }}, or give all its rows one '
        "value under `constants`. `qxflow init` lists a file's columns.",
    )


def nearest_header(headers: Sequence[str], name: str, written: str | None = None) -> str | None:
    folded = {fold(header): header for header in headers}
    close = difflib.get_close_matches(fold(written or name), folded, n=1, cutoff=0.7)
    usual = [header for header in headers if resembles(header, name)]
    spelt = [folded[match] for match in close]
    return next(iter(spelt + usual if written else usual + spelt), None)


def _position(table: RawTable, header: str) -> int | None:
    """An exact match comes first, since a life table has both `lx` and `Lx`."""
    found = [n for n, name in enumerate(table.header) if name == header] or [
        n for n, name in enumerate(table.header) if name and fold(name) == fold(header)
    ]
    if len(found) > 1:
        raise InputError(
            f"{table.name} has {len(found)} columns named '{header}'.", "Rename all but one."
        )
    return found[0] if found else None


def _is_field(name: str) -> bool:
    return any(name in fields for fields in FIELDS.values())
