"""The actuary's file of linkage decisions: the list of near matches, with its blanks filled in."""

import polars as pl

from qxflow.errors import InputError
from qxflow.reading.frames import read_frame
from qxflow.reading.words import fold
from qxflow.study.paths import StudyPath

_COLUMNS = ("first_id", "second_id", "decision")
_SAME = {
    **dict.fromkeys(("same", "yes", "oui"), True),
    **dict.fromkeys(("different", "no", "non"), False),
}
_SCHEMA = {"line": pl.Int64, "first_id": pl.String, "second_id": pl.String, "same": pl.Boolean}


def read_decisions(path: StudyPath | None) -> pl.DataFrame:
    """`line, first_id, second_id, same`. A blank decision is not yet taken."""
    rows = []
    # A list without a near match is only a header, which would be refused as an extract.
    filled = path is not None and b"\n" in path.file().read_bytes().strip().replace(b"\r", b"\n")
    lines = _lines(path).drop_nulls("decision").rows() if path and filled else []
    for line, *ids, word in lines:
        if fold(word) not in _SAME or None in ids:
            raise InputError(
                f"Row {line} of the linkage decisions cannot be understood.",
                "Give two identifiers, and write same or different, or leave the decision blank.",
            )
        rows.append((line, *(text.removeprefix("'") for text in ids), _SAME[fold(word)]))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _lines(path: StudyPath) -> pl.DataFrame:
    frame = read_frame(path.file(), row_numbers="line")
    headers = {fold(header): header for header in frame.columns}
    if missing := [name for name in _COLUMNS if fold(name) not in headers]:
        raise InputError(
            f"{path.written} has no column '{missing[0]}'.",
            "Start from near_matches.csv in the audit folder.",
        )
    return frame.select("line", **{name: frame[headers[fold(name)]] for name in _COLUMNS})
