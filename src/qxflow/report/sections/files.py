"""How each file was read."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from qxflow.core.messages import Message, Text
from qxflow.reading.codes import UNKNOWN
from qxflow.reading.result import FileRead
from qxflow.release.run_results import QualityResults
from qxflow.report.blocks import Badge, Block, Column, Grid, Paragraph, Section

_FORMATS = {"text": Message("Text"), "workbook": Message("Workbook")}
_SEPARATORS = {
    ",": Message("commas"),
    ";": Message("semicolons"),
    "\t": Message("tabs"),
    "|": Message("vertical bars"),
    " ": Message("spaces"),
}
_ORDERS = {
    "day_first": Message("day first"),
    "month_first": Message("month first"),
    "year_first": Message("year first"),
}
_DECIMALS = {".": Message("decimal point"), ",": Message("decimal comma")}
_SKIPPED = {
    "title": Message("above the header"),
    "empty": Message("empty"),
    "total": Message("totals"),
    "note": Message("notes"),
    "header": Message("repeated headers"),
}
_MEANINGS: dict[str | None, Text | Badge] = {
    None: Message("Blank"),
    "M": Message("Male"),
    "F": Message("Female"),
    "death": Message("Death"),
    "other": Message("Not a death"),
    "paid": Message("Paid"),
    "pending": Message("Pending"),
    "denied": Message("Denied"),
    "cancelled": Message("Cancelled"),
    UNKNOWN: Badge(Message("Unknown"), "warning"),
}


def section(results: QualityResults) -> Section:
    files = results.ingested.files
    summary = Message(
        "Data rows read: {rows:,}. Other lines, such as titles, totals and empty rows: {lines:,}.",
        rows=sum(file.rows for file in files),
        lines=sum(sum(file.skipped.values()) for file in files),
    )
    blocks: list[Block] = [Paragraph(summary), _files(files)]
    for _, of_source in itertools.groupby(files, lambda file: (file.kind, file.source)):
        blocks += _source(list(of_source))
    return Section(Message("How the files were read"), blocks)


def _files(files: Sequence[FileRead]) -> Grid:
    labels = (Message("Source"), Message("File"), Message("Read as"), Message("Other lines"))
    return Grid(
        Message("Files"),
        [*map(Column, labels), Column(Message("Data rows"), ",.0f")],
        [[file.source_name, file.name, _format(file), _skipped(file), file.rows] for file in files],
        folded=len(files) > 12,
    )


def _format(file: FileRead) -> Message:
    separator = _SEPARATORS.get(file.separator or "", file.separator)
    return _listed([_FORMATS.get(file.format, file.format), file.sheet, file.encoding, separator])


def _skipped(file: FileRead) -> Message:
    return _listed(
        Message("{label} ({rows:,})", label=label, rows=file.skipped[sort])
        for sort, label in _SKIPPED.items()
        if sort in file.skipped
    )


def _source(files: Sequence[FileRead]) -> Iterator[Grid]:
    source = files[0].source_name
    fields = dict.fromkeys(field for file in files for field in file.fields)
    unused = list(dict.fromkeys(name for file in files for name in file.unused_columns))
    yield Grid(
        Message("Columns of {source}", source=source),
        [Column(Message("Field")), Column(Message("Column")), Column(Message("Spelling"))],
        [[field, _headers(files, field), _spelling(files, field)] for field in fields],
        note=Message("Not read: {columns}.", columns=unused) if unused else "",
        folded=True,
    )
    counts: Counter[tuple[str, str | None, str | None]] = Counter()
    for count in (count for file in files for count in file.codes):
        counts[count.field, count.code, count.meaning] += count.rows
    if counts:
        labels = (Message("Field"), Message("Code"), Message("Read as"))
        hidden = any(code is None for _, code, _ in counts)
        yield Grid(
            Message("Codes of {source}", source=source),
            [*map(Column, labels), Column(Message("Rows"), ",.0f")],
            [
                [field, code or Message("Other values"), _MEANINGS.get(meaning, meaning), rows]
                for (field, code, meaning), rows in sorted(counts.items(), key=lambda c: c[0][0])
            ],
            note=Message(
                "Rare values could be personal data and are not shown. The audit folder lists the "
                "unknown ones."
            )
            if hidden
            else "",
            folded=all(meaning != UNKNOWN for _, _, meaning in counts),
        )


def _headers(files: Sequence[FileRead], field: str) -> Message:
    return _listed(
        header
        for file in files
        if field in file.columns
        for header in file.columns[field] or [Message("set by the study")]
    )


def _spelling(files: Sequence[FileRead], field: str) -> Message:
    return _listed(
        part
        for file in files
        for part in (
            _ORDERS.get(file.date_orders.get(field, "")),
            Message("Excel day numbers") if field in file.serial_dates else None,
            _DECIMALS.get(file.decimals.get(field, "")),
        )
    )


def _listed(parts: Iterable[Text | None]) -> Message:
    distinct = {str(part): part for part in parts if part}
    return Message("{parts}", parts=list(distinct.values()))
