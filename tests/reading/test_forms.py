"""Any ordinary file gives the same rows as a clean one, with no settings."""

import bz2
import csv
import datetime as dt
import gzip
import io
import zipfile

import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qxflow.core.errors import InputError
from qxflow.reading import delimited, typed
from qxflow.reading.small_tables import read_frame
from qxflow.reading.storage import Stored
from support.reading import read

HEADER = ["policy_id", "last_name", "birth_date", "entry_date", "amount", "exit_date"]
ROWS = [
    ["007", "Lefèvre", dt.date(1957, 7, 1), dt.date(2001, 2, 13), 1234.5, dt.date(2010, 5, 6)],
    ["008", "Noël, fils", dt.date(1948, 12, 25), dt.date(2003, 1, 4), 250000.0, None],
    ["009", 'Le "Grand"', dt.date(1962, 3, 4), dt.date(2005, 11, 30), 0.25, dt.date(2015, 8, 17)],
]


def written(rows=ROWS, header=HEADER, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header, *rows])
    return text.getvalue()


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def values(found):
    assert found["unreadable"] == [None] * len(found.rows)
    return [list(row) for row in found.rows.select(HEADER).rows()]


CLEAN = written()
FRENCH = [
    [*row[:2], *(f"{day:%d/%m/%Y}" for day in row[2:4]), f"{row[4]:,.2f} €", row[5]] for row in ROWS
]
FRENCH = [[*row[:4], row[4].replace(",", "\xa0").replace(".", ","), row[5]] for row in FRENCH]
FORMS = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "old mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "two encodings in a line": written([[*row, "Zoé"] for row in ROWS], [*HEADER, "note"])
    .encode()
    .replace("é".encode(), b"\xe9"),
    "tabs": written(delimiter="\t"),
    "bars": written(delimiter="|"),
    "declared separator": "sep=~\n" + written(delimiter="~"),
    "french": written(FRENCH, delimiter=";", lineterminator="\r\n").encode("cp1252"),
    "all quoted": written(quoting=csv.QUOTE_ALL),
    "spaces after separators": written(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "trailing separator": written(lineterminator=",\n"),
    "trailing separator on rows": written([[*row, ""] for row in ROWS]),
    "trailing separator on header": written(header=[*HEADER, ""]),
    "last blanks omitted": CLEAN.replace(",\n", "\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "other headers": written(header=[f" {name.upper().replace('_', ' ')}" for name in HEADER]),
    "fenced": f"```csv\n{CLEAN}```",
    "units row": written([["", "", "", "", "EUR", ""], *ROWS]),
    "guarded zeros": CLEAN.replace("\n007", '\n="007"'),
    "wide digits": CLEAN.replace("1234.5", "１２３４.５"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(**{"data/a.csv": CLEAN, "README.txt": "Hello", "__MACOSX/._a.csv": "\0"}),
    "workbook": workbook(Notes=[["See next sheet"]], Data=[HEADER, *ROWS]),
    "zipped workbook": zipped(**{"a.xlsx": workbook(Data=[HEADER, *ROWS])}),
    "dates and text in a column": workbook(Data=[HEADER, ROWS[0], *FRENCH[1:]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_rows(tmp_path, form):
    assert values(read(tmp_path, FORMS[form])) == ROWS


def test_lines_that_are_not_data_are_counted_and_rows_keep_their_numbers(tmp_path):
    header, first, second, third = CLEAN.splitlines()
    lines = ["Extract, 2020", "", header, first, ",,,,,", second.replace(" ", "\n"), header, third]
    found = read(tmp_path, "\n".join([*lines, "Total at 31/12/2020,,,,251234.75,", "End of list"]))
    assert found["row_number"] == [4, 6, 8]
    assert found.file.skipped == {"title": 2, "empty": 1, "header": 1, "total": 1, "note": 1}


def test_the_staff_of_a_company_named_total_are_data(tmp_path):
    text = "employer,birth_date,entry_date\nTOTAL,1950-01-01,2000-01-01\nTotal,,2000-01-01\n"
    assert read(tmp_path, text).file.rows == 2


def test_a_table_may_start_anywhere_on_a_chosen_sheet(tmp_path):
    moved = [["Title"], [], *([None, None, *row] for row in [HEADER, *ROWS])]
    content = workbook(Old=[HEADER, ROWS[0]], Données=moved)
    found = read(tmp_path, content, sheet="donnees")
    assert (values(found), found["row_number"]) == (ROWS, [4, 5, 6])
    assert read(tmp_path, content, sheet=["Old", "Données"])["file"] == [0, 1, 1, 1]
    with pytest.raises(InputError, match=r"'Old', 'Données'.*`sheet`"):
        read(tmp_path, content)


def test_a_failed_formula_is_not_a_blank_exit(tmp_path):
    found = read(tmp_path, workbook(Data=[["Title"], HEADER, [*ROWS[0][:5], "#REF!"], ROWS[1]]))
    assert found["unreadable"] == ["exit_date", None]


def test_a_workbook_keeps_every_digit_of_a_small_rate(tmp_path):
    rates = [1.23456789012e-5, 0.0012, 1e-12]
    content = workbook(Data=[["age", "qx"], *enumerate(rates)])
    assert read(tmp_path, content, "life_tables")["qx"] == rates


@pytest.mark.parametrize("engine", ["odf", "xlwt"])
def test_other_workbooks(tmp_path, engine):
    path = tmp_path / "book"
    if engine == "odf":
        import pandas as pd

        pd.DataFrame(ROWS, columns=HEADER).to_excel(
            saved := io.BytesIO(), engine="odf", index=False
        )
        path.write_bytes(saved.getvalue())
    else:
        import xlwt

        book = xlwt.Workbook()
        sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
        for line, row in enumerate([HEADER, *ROWS]):
            for column, value in enumerate(row):
                sheet.write(line, column, value, *[dated] * isinstance(value, dt.date))
        book.save(path)
    assert values(read(tmp_path, path="book")) == ROWS


@pytest.mark.parametrize("batch_rows", [2, 3, 4])
def test_parquet_and_sas_keep_their_types(tmp_path, monkeypatch, batch_rows):
    import pyreadstat

    monkeypatch.setattr(typed, "BATCH_ROWS", batch_rows)
    frame = pl.DataFrame(ROWS, HEADER, orient="row")
    frame.with_columns(pl.col("entry_date").cast(pl.Datetime), tags=[1, 2]).write_parquet(
        tmp_path / "a.parquet"
    )
    pyreadstat.write_xport(frame, tmp_path / "a.xpt")
    assert values(read(tmp_path, path="a.parquet")) == ROWS
    assert values(read(tmp_path, path="a.xpt")) == ROWS


def test_a_pattern_joins_files_whose_columns_differ_in_order(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN, "utf-8")
    (tmp_path / "b.csv").write_text(written([row[::-1] for row in ROWS], HEADER[::-1]), "utf-8")
    (tmp_path / "c.csv").write_text(written([row[:5] for row in ROWS], HEADER[:5]), "utf-8")
    found = read(tmp_path, path="*.csv")
    assert values(found)[:6] == ROWS * 2
    assert found["row_id"] == list(range(9))
    assert found["fingerprint"][:3] == found["fingerprint"][3:6]
    assert "c.csv has no column for exit_date" in found.findings["column_in_some_files"]


def test_a_member_of_an_archive_can_be_chosen(tmp_path):
    content = zipped(**{"x/policies.csv": CLEAN, "x/claims.csv": "a,b\n1,2\n"})
    assert read(tmp_path, content, member="pol*").file.name == "extract.csv/x/policies.csv"


CELLS = st.text('ab é,;"\n', max_size=6).map(lambda text: f"x{text}x")


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=12), st.integers(8, 60))
def test_rows_survive_any_cut_into_runs(tmp_path_factory, rows, run_bytes):
    path = tmp_path_factory.mktemp("runs") / "table.csv"
    path.write_bytes(written(rows, ["a", "b"]).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "RUN_BYTES", run_bytes)
        batches = list(
            delimited.DelimitedTable(Stored(path, "table"), {"a", "b"}, ",", None).batches()
        )
    assert pl.concat(batches).rows() == [(*row, n, False) for n, row in enumerate(rows, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "Rates, by age\nSource: a, b\n\nage;q x\n60;0,01\n61;0,02\nTotal;0,03\n",
        'age,q x\n60,"0,01"\n61,"0,02"\n',
    ],
)
def test_a_small_table_is_found_without_knowing_its_columns(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    frame = read_frame(tmp_path / "table.csv")
    assert frame.to_dict(as_series=False) == {"age": ["60", "61"], "q x": ["0,01", "0,02"]}
