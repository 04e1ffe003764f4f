"""A file's format, told from its first bytes and not from its name."""

import re
from collections.abc import Collection, Sequence

from qxflow.core.errors import InputError
from qxflow.reading.delimited import DelimitedTable
from qxflow.reading.raw import RawTable
from qxflow.reading.storage import ZIP, Stored
from qxflow.reading.typed import ParquetTable, SasTable

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
_SAS_TRANSPORT = b"HEADER RECORD*******LIB"
_MARKUP = re.compile(rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*\")")


def open_tables(
    stored: Stored,
    *,
    wanted: Collection[str] = (),
    sheets: Sequence[str] = (),
    separator: str | None = None,
    encoding: str | None = None,
) -> Sequence[RawTable]:
    """The file's table, or its sheets. `wanted`, folded column names, help to find a header."""
    start = stored.start(64)
    if start.startswith((ZIP, _OLD_EXCEL)):
        from qxflow.reading.workbooks import Workbook

        return Workbook(stored.name, stored.whole()).tables(sheets, wanted)
    if start.startswith(b"PAR1"):
        return [ParquetTable(stored.name, stored.whole())]
    if start.startswith((_SAS, _SAS_TRANSPORT)):
        return [SasTable(stored.name, stored.whole(), transport=not start.startswith(_SAS))]
    if _MARKUP.match(start):
        raise InputError(
            f"{stored.name} is a web page, XML or JSON, not a table.",
            "Save it as CSV or as a workbook.",
        )
    return [DelimitedTable(stored, wanted, separator, encoding)]


def only_sheet(tables: Sequence[RawTable]) -> RawTable:
    """The one table among those that could be meant."""
    if len(tables) > 1:
        sheets = ", ".join(f"'{table.sheet}'" for table in tables)
        raise InputError(
            f"{tables[0].name} has several sheets that could be meant: {sheets}.",
            "Choose with `sheet`.",
        )
    return tables[0]
