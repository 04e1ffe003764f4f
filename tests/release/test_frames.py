import csv
import datetime as dt
import io

import polars as pl
from hypothesis import example, given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from qxflow.core.safe_csv import column_types, from_csv, to_csv
from qxflow.release.naming import safe_names

TEXTS = st.text("'=+-@\t\r\n\", a0é", max_size=5)
SCHEMA = {"=t": pl.String, "n": pl.Int64, "x": pl.Float64, "b": pl.Boolean, "d": pl.Date}
VALUES = (TEXTS, st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False), st.booleans())


@given(st.lists(st.tuples(*(st.none() | kind for kind in (*VALUES, st.dates())))))
@example([("007", 1, 0.1 + 0.2, True, dt.date(2020, 2, 29)), ("'=1", -1, -5e-324, None, None)])
def test_a_frame_reads_back_exactly(rows):
    frame = pl.DataFrame(rows, schema=SCHEMA, orient="row")
    assert_frame_equal(from_csv(to_csv(frame), column_types(frame)), frame, check_exact=True)


def test_only_text_that_a_spreadsheet_would_compute_gets_an_apostrophe():
    frame = pl.DataFrame({"@name": ["=1+2", "+1", "-", "@a", "a=b", "'a"], "x": -1.5})
    rows = list(csv.reader(io.StringIO(to_csv(frame).decode())))
    assert [row[0] for row in rows] == ["'@name", "'=1+2", "'+1", "'-", "'@a", "a=b", "'a"]
    assert rows[1][1] == "-1.5"


@given(st.lists(st.text("aA./\\:<é_-2 ", max_size=12), max_size=12))
def test_names_are_safe_short_and_distinct_whatever_the_case(texts):
    names = safe_names(texts, 8)
    assert len({name.casefold() for name in names}) == len(texts)
    assert all(0 < len(name) <= 8 and not set(name) & set("./\\:< ") for name in names)
