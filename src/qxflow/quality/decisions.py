"""The actuary's file of linkage decisions: the list of near matches, with its blanks filled in."""

import polars as pl

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.reading.small_tables import read_frame
from qxflow.reading.words import fold

_COLUMNS = ("first_id", "second_id", "decision")
_SAME = {
    **dict.fromkeys(("same", "yes", "oui"), True),
    **dict.fromkeys(("different", "no", "non"), False),
}
# Optional. Life 12 and policy 12 may be two people.
_FIELDS = ("first_field", "second_field")
_IDENTIFIERS = {fold(field): field for field in ("life_id", "policy_id", "")}
_SCHEMA = {
    "line": pl.Int64,
    **dict.fromkeys(("first_id", "second_id", *_FIELDS), pl.String),
    "same": pl.Boolean,
}


def read_decisions(path: StudyPath | None) -> pl.DataFrame:
    """Each `line`, its identifiers, their fields and `same`. A blank decision is not yet taken."""
    rows = []
    # A list without a near match is only a header, which would be refused as an extract.
    filled = path is not None and b"\n" in path.file().read_bytes().strip().replace(b"\r", b"\n")
    lines = _lines(path).drop_nulls("decision").rows() if path and filled else []
    for line, first, second, word, *written in lines:
        fields = [_IDENTIFIERS.get(fold(field or "")) for field in written]
        if fold(word) not in _SAME or None in (first, second, *fields):
            raise InputError(
                f"Row {line} of the linkage decisions cannot be understood.",
                "Give two identifiers, whose fields are life_id, policy_id or blank, and write "
                "same or different, or leave the decision blank.",
            )
        ids = (text.removeprefix("'") for text in (first, second))
        rows.append((line, *ids, *fields, _SAME[fold(word)]))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _lines(path: StudyPath) -> pl.DataFrame:
    frame = read_frame(path.file(), row_numbers="line")
    headers = {fold(header): header for header in frame.columns}
    if missing := [name for name in _COLUMNS if fold(name) not in headers]:
        raise InputError(
            f"{path.written} has no column '{missing[0]}'.",
            "Start from near_matches.csv in the audit folder.",
        )
    blank = pl.lit(None, pl.String)
    given = {name: headers.get(fold(name)) for name in (*_COLUMNS, *_FIELDS)}
    return frame.select("line", **{n: frame[h] if h else blank for n, h in given.items()})
