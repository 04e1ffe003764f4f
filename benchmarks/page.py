"""The tables of docs/performance.md, in which each row names the benchmark that it came from."""

import re
from collections.abc import Sequence

from harness import Row, line, markdown, require

_TABLE = re.compile(r"(<!-- table: (?P<name>[\w-]+) -->\n)(?P<body>.*?)(<!-- end -->)", re.S)
_SIGNED = re.compile(r"^\|.*<!-- (\w+) --> \|$", re.M)


def updated(page: str, benchmark: str, rows: Sequence[Row], order: Sequence[str]) -> str:
    """The page with this benchmark's rows replaced, and those of the others as they were."""
    absent = {row.table for row in rows} - {table["name"] for table in _TABLE.finditer(page)}
    require(not absent, f"The page has no place for {', '.join(sorted(absent))}.")

    def rewritten(table: re.Match[str]) -> str:
        own = [row.cells for row in rows if row.table == table["name"]]
        if not own:
            return table[0]
        signed = [(old[1], old[0]) for old in _SIGNED.finditer(table["body"])]
        lines = [(name, text) for name, text in signed if name != benchmark and name in order]
        lines += [
            (benchmark, f"{line(cells.values())[:-1]}<!-- {benchmark} --> |") for cells in own
        ]
        lines.sort(key=lambda pair: order.index(pair[0]))
        return f"{table[1]}\n{markdown(list(own[0]), (text for _, text in lines))}\n\n{table[4]}"

    return _TABLE.sub(rewritten, page)


def printed(rows: Sequence[Row]) -> str:
    tables: dict[str, list[dict[str, str]]] = {}
    for row in rows:
        tables.setdefault(row.table, []).append(row.cells)
    return "\n\n".join(
        markdown(list(own[0]), (line(cells.values()) for cells in own)) for own in tables.values()
    )
