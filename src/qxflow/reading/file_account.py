"""How each file was read, and the findings on doubtful readings. No personal data."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from qxflow.core.disclosure import FEWEST_LIVES
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.reading.codes import UNKNOWN, CodeColumn, usual_meaning
from qxflow.reading.derived import Derived
from qxflow.reading.fields import FIELDS
from qxflow.reading.parsing import Parser
from qxflow.reading.preflight import Input
from qxflow.reading.result import CodeCount, FileRead
from qxflow.reading.sources import Source
from qxflow.reading.spelling import header_of
from qxflow.reading.synonyms import PERSONAL, resembles

# Without one of these, a result is wrong rather than missing.
_DECISIVE = ("life_id", "exit_date", "exit_reason", "death_date", "report_date", "status")
_MAX_CODES = 30


def describe(parser: Parser) -> FileRead:
    found, table, spelling = parser.input, parser.input.table, parser.settled()
    used = {position for positions in found.positions.values() for position in positions}
    return FileRead(
        kind=found.kind,
        source=found.rank,
        source_name=found.source_name,
        name=found.name,
        rows=parser.rows,
        fields=found.fields,
        format=table.format,
        sheet=table.sheet,
        encoding=table.encoding,
        separator=table.separator,
        columns={
            name: tuple(table.header[position] for position in found.positions.get(name, ()))
            for name in found.fields
        },
        unused_columns=tuple(name for n, name in enumerate(table.header) if name and n not in used),
        date_orders={
            column[0]: spelt.order
            for column, spelt in spelling.dates.items()
            if parser.dates[column].depends_on_order
        },
        serial_dates=tuple(column[0] for column, spelt in spelling.dates.items() if spelt.serials),
        decimals={
            column[0]: decimal
            for column, values in parser.numbers.items()
            if (decimal := spelling.decimals.get(column) or values.decimal)
        },
        skipped=dict(+parser.skipped),
        by_policy_year=found.by_policy_year,
        codes=tuple(count for codes in parser.codes.values() for count in _counts(found, codes)),
    )


def doubts_about(parser: Parser) -> Iterator[Finding]:
    """Readings that the file allows but does not prove."""
    found, spelling = parser.input, parser.settled()
    message: Message
    if rows := found.table.padded_rows:
        message = Plural(
            "{file}: {rows:,} row has fewer cells than the header, and its last columns "
            "were read as blank.",
            "{file}: {rows:,} rows have fewer cells than the header, and their last columns "
            "were read as blank.",
            rows,
            file=found.name,
            rows=rows,
        )
        yield Finding("short_rows", message)
    if found.table.encoding_in_doubt:
        message = Message(
            "{file} was read as {encoding}, but does not look Western: its names and labels "
            "may be garbled.",
            file=found.name,
            encoding=found.table.encoding,
        )
        yield Finding("encoding_guessed", message)
    if rows := parser.undated_exits:
        message = Plural(
            "{file}: {rows:,} row gives a lapse or a like end, but no exit date. Unless a "
            "filter leaves it out, it stays in force, in the exposure and in the reserve.",
            "{file}: {rows:,} rows give a lapse or a like end, but no exit date. Unless a "
            "filter leaves them out, they stay in force, in the exposure and in the "
            "reserve.",
            rows,
            file=found.name,
            rows=rows,
        )
        yield Finding("undated_exits", message)
    for name, rows in (+parser.underived).items():
        message = Plural(
            "{file}: {rows:,} cell of '{column}' cannot be read, so '{name}' is blank there.",
            "{file}: {rows:,} cells of '{column}' cannot be read, so '{name}' is blank there.",
            rows,
            file=found.name,
            rows=rows,
            column=found.wanted.derived[name].source,
            name=name,
        )
        yield Finding("derived_blank", message, Level.ALERT if 2 * rows > parser.rows else None)
    for column in spelling.guessed:
        message = Message(
            "{file}: in '{column}', 1,234 was read as {value:g}.",
            file=found.name,
            column=header_of(found, column),
            value=1234 if column in spelling.decimals else 1.234,
        )
        yield Finding("decimal_guessed", message)
    if short := [
        header_of(found, key) for key, dates in parser.dates.items() if dates.seen["short"]
    ]:
        message = Message(
            "{file} has two-digit years in {columns}. Their century was chosen so that a birth "
            "precedes the entry, and the entry is near the period.",
            file=found.name,
            columns=short,
        )
        yield Finding("two_digit_years", message)
    for column, rows in (+parser.last_days_of_99).items():
        message = Plural(
            "{file}: {rows:,} row of '{column}' holds 31 December 99, read as a real date.",
            "{file}: {rows:,} rows of '{column}' hold 31 December 99, read as a real date.",
            rows,
            file=found.name,
            rows=rows,
            column=header_of(found, column),
        )
        yield Finding("last_day_of_99", message)


def unused_mappings(derived: Derived, given: Mapping[str, Collection[str]]) -> Iterator[Finding]:
    """`given` are the values that each map gave in some file."""
    for name, column in derived.items():
        if unused := [f"'{value}'" for value in column.values if value not in given.get(name, ())]:
            message = Message(
                "No value of '{column}' is among those that '{name}' lists for {values}.",
                column=column.source,
                name=name,
                values=unused,
            )
            yield Finding("mapping_unused", message)


def doubts_about_source(source: Source, files: Sequence[FileRead]) -> Iterator[Finding]:
    """For the files of one source, taken together."""
    first = files[0]
    message: Message
    for field in FIELDS[first.kind]:
        lacking = [file for file in files if field not in file.fields]
        alike = [name for file in lacking for name in file.unused_columns if resembles(name, field)]
        if 0 < len(lacking) < len(files):
            message = Plural(
                "{file} has no column for {field}, unlike other files of {source}: it was read "
                "as blank.",
                "{file} have no column for {field}, unlike other files of {source}: it was read "
                "as blank.",
                len(lacking),
                file=[file.name for file in lacking[:5]],
                field=field,
                source=first.source_name,
            )
            yield Finding("column_in_some_files", message)
        elif alike and field in _DECISIVE and field not in source.columns:
            message = Message(
                "{source}: the column '{column}' was not read, though its name suggests {field}.",
                source=first.source_name,
                column=alike[0],
                field=field,
            )
            yield Finding("column_not_read", message)
    yield from _doubts_about_codes(first.source_name, [c for file in files for c in file.codes])


def _doubts_about_codes(source: str, counts: Sequence[CodeCount]) -> Iterator[Finding]:
    for field in dict.fromkeys(count.field for count in counts):
        unknown: Counter[str | None] = Counter()
        for count in counts:
            if count.field == field and count.meaning == UNKNOWN:
                unknown[count.code] += count.rows
        if unknown:
            message = Message(
                "{source} has unknown codes for {field}, with their rows: {codes}.",
                source=source,
                field=field,
                codes=[_listed(code, rows) for code, rows in unknown.most_common(8)],
            )
            yield Finding("unknown_codes", message)
    overruled = [
        count
        for count in counts
        if (count.field, count.meaning) == ("exit_reason", "other")
        and usual_meaning("exit_reason", count.code or "") == "death"
    ]
    if overruled:
        rows = sum(count.rows for count in overruled)
        message = Plural(
            "{source}: {rows:,} row with the exit reason '{code}' is not a death, since "
            "`codes` does not list it for death.",
            "{source}: {rows:,} rows with the exit reason '{code}' are not deaths, since "
            "`codes` does not list it for death.",
            rows,
            source=source,
            rows=rows,
            code=overruled[0].code,
        )
        yield Finding("death_code_not_listed", message)


def _listed(code: str | None, rows: int) -> Message:
    if code is None:
        return Message("values that only the audit folder lists ({rows:,})", rows=rows)
    return Message("'{code}' ({rows:,})", code=code, rows=rows)


def _counts(found: Input, codes: CodeColumn) -> Iterator[CodeCount]:
    headers = [found.table.header[position] for position in found.positions.get(codes.field, ())]
    shown = showable(codes, headers)
    hidden: Counter[str | None] = Counter({UNKNOWN: codes.unknown_rows})
    for code, rows in sorted(codes.counts.items(), key=lambda item: (-item[1], item[0])):
        meaning = codes.meaning(code)
        if code in shown:
            cause = codes.cause(code) if codes.decrements else None
            yield CodeCount(codes.field, code, meaning, rows, cause)
        if meaning == UNKNOWN:
            hidden[UNKNOWN] -= rows * (code in shown)
        elif code not in shown:
            hidden[meaning] += rows
    for meaning, rows in (+hidden).items():
        yield CodeCount(codes.field, None, meaning, rows)


def showable(codes: CodeColumn, headers: Sequence[str]) -> set[str]:
    """The values that are surely codes, and not names in a column mapped by mistake."""
    counts = codes.counts
    known = {code for code in counts if codes.is_explained(code)}
    personal = any(resembles(header, field) for header in headers for field in PERSONAL)
    if personal or len(counts) > _MAX_CODES:
        return known
    rows = counts.total()
    coded = sum(counts[code] for code in known) >= rows / 2 or rows >= 10 * len(counts)
    return known | {
        code
        for code in counts
        if len(code) <= 2 or (coded and (len(code) == 3 or codes.lives(code) >= FEWEST_LIVES))
        if not re.search(r"\d{4}|\d\W\d", code)
        if len(code) <= 40 and code not in codes.personal
    }
