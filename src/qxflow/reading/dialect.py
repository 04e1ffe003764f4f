"""The separator and header of a text file, found from its first lines."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from qxflow.reading import limits
from qxflow.reading.raw import find_header, named_columns

SPACES = " "
# On a tie the first wins: commas are also found in decimals and in titles.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_SAMPLE_ROWS = 500
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\r\n]*[\r\n]', re.I)


@dataclass(frozen=True)
class Dialect:
    separator: str
    above: list[list[str]]
    header: list[str]
    below: list[list[str]]

    @property
    def usual_width(self) -> int:
        """That of the header, or more if the rows end with a separator that it lacks."""
        widths = Counter(len(row) for row in self.below if not any(row[len(self.header) :]))
        return max([len(self.header), *(width for width, _ in widths.most_common(1))])

    @property
    def omits_last_blanks(self) -> bool:
        """Whether short rows are the file's way of writing blanks, rather than damage."""
        width = len(self.header)
        rows = [row for row in self.below if len(row) > 1 and any(row)]
        written = any(not row[-1].strip() for row in rows if len(row) == width)
        short = sum(len(row) < width for row in rows[:-1])  # the last may have been cut
        return self.separator != SPACES and not written and short > len(rows) / 100

    def score(self, wanted: Collection[str]) -> tuple[int, float]:
        rows = [row for row in self.below if any(row)]
        width = len(self.header)
        fit = sum(1 if len(row) == width else 0.5 * (len(row) > 1) for row in rows)
        share = fit / len(rows) if rows else 1
        # Names and titles hold spaces, so these separate only when nothing else does.
        weight = (width > 1) * (0.45 if self.separator == SPACES else 1)
        return named_columns(self.header, wanted), share * weight


def find_dialect(text: str, wanted: Collection[str], separator: str | None) -> Dialect | None:
    """None for a text without any cell."""
    declared = _DECLARED.match(text)
    if declared:
        separator, text = separator or declared[1], text[declared.end(1) :].lstrip('";,|\t')
    found = []
    for candidate in [separator] if separator else _SEPARATORS:
        rows = split_rows(text, candidate, _SAMPLE_ROWS)
        if (index := find_header(rows, wanted)) is not None:
            found.append(Dialect(candidate, rows[:index], rows[index], rows[index + 1 :]))
    return max(found, key=lambda dialect: dialect.score(wanted), default=None)


def split_rows(text: str, separator: str, count: int) -> list[list[str]]:
    lines = io.StringIO(text, newline="")
    if separator == SPACES:
        return [line.split() for line in itertools.islice(lines, count)]
    csv.field_size_limit(max(csv.field_size_limit(), 4 * limits.MAX_LINE_BYTES))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return list(itertools.islice(reader, count))
