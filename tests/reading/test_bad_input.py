"""A file that cannot be used is refused by name, and no message quotes its people."""

import gzip
import io
import random
from types import SimpleNamespace

import openpyxl
import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.reading import limits
from qxflow.reading.preflight import preflight
from qxflow.report.sections.files import section
from qxflow.study.loading import parse_study
from support.reading import read

HEADER = "policy_id,last_name,birth_date,entry_date,exit_date\n"
ROW = "P1,Zebulon,1951-02-03,2000-01-01,2010-01-01\n"


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def with_a_far_cell(file):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(file)


TABLE = pl.read_csv((HEADER + ROW).encode())
BAD = {
    "empty": (b"", "is empty"),
    "blank lines": ("\ufeff\n \n", "is empty"),
    "header only": (HEADER, "no data rows"),
    "header and total": (HEADER + "Total,,,,\n", "no data rows"),
    "empty parquet": (saved(TABLE.clear().write_parquet), "no data rows"),
    "cut in a row": (HEADER + ROW * 3 + ROW[:25], "cut short.*row 5"),
    "cut in a quote": (HEADER + ROW + 'P2,"Zebu', "row 3, opens a quote"),
    "stray quotes": (HEADER + (ROW.replace("Z", '"Z') + ROW) * 2, "row 2, opens a quote"),
    "cut gzip": (gzip.compress((HEADER + ROW * 99).encode())[:-9], "cut short"),
    "cut utf-16": ((HEADER + ROW).encode("utf-16")[:-1], "cut short"),
    "cut parquet": (saved(TABLE.write_parquet)[:-20], "cut short"),
    "cut workbook": (saved(TABLE.write_excel)[:-200], "cut short"),
    "cut old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "cut short"),
    "cut sas": (bytes(12) + b"\xc2\xea\x81\x60" + bytes(99), "cut short"),
    "binary": (random.Random(0).randbytes(5_000), "binary"),
    "web page": ("<html><table><tr><td>Zebulon", "web page"),
    "no header": (ROW * 3, "looks like data"),
    "misspelt": (HEADER.replace("birth_date", "brith_date") + ROW, "Did you mean 'brith_date'"),
    "in french": (HEADER.replace("birth_date", "DT_NAIS") + ROW, 'birth_date = "DT_NAIS"'),
    "twice": (HEADER.replace("last_name", "exit_date") + ROW, "2 columns named 'exit_date'"),
    "long cell": (HEADER + ROW.replace("Z", "Z" * limits.MAX_CELL_BYTES), "row 2, has a cell"),
    "long line": (HEADER + "Z" * (limits.MAX_LINE_BYTES + 1), "line past the limit"),
    "wide": ("x," * limits.MAX_COLUMNS + HEADER + ROW, "columns, past the limit"),
    "far cell": (saved(with_a_far_cell), "spans over"),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_file_is_refused_by_name(tmp_path, fault):
    content, cause = BAD[fault]
    with pytest.raises(InputError, match=cause) as error:
        read(tmp_path, content)
    assert "extract.csv" in error.value.cause
    assert error.value.remedy
    assert not any(secret in str(error.value) for secret in ("Zebu", "1951", "P1"))


def test_a_file_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_ANY_RATIO_BYTES", 10**5)
    with pytest.raises(InputError, match="unpacks past the limit"):
        read(tmp_path, gzip.compress((HEADER + ROW * 50_000).encode()))


def test_a_malformed_row_is_kept_empty_for_the_checks_to_count(tmp_path):
    shifted, short = ROW.replace("Zebulon", "Zebulon,Jr"), ROW[:32] + "\n"
    found = read(tmp_path, HEADER + ROW + shifted + ROW[:33] + "\n" + short + ROW)
    assert found["unreadable"] == [None, "row", None, "row", None]
    assert found["last_name"] == ["Zebulon", None, "Zebulon", None, "Zebulon"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"columns": {"exit_dat": "exit_date"}}, "Did you mean 'exit_date'"),
        ({"columns": {"exit_date": "exitdat"}}, "no column 'exitdat'. Did you mean 'exit_date'"),
        ({"columns": {"birth_date": ["a", "b"]}}, "several columns"),
        ({"codes": {"exit_reason": {"dead": "D"}}}, "Did you mean 'death'"),
        ({"codes": {"exit_reason": {"death": "D"}}}, "no column 'exit_reason'"),
        ({"codes": {"sex": {"M": "1", "F": "01"}}}, "two meanings"),
        ({"codes": {"amount": {"M": "1"}}}, "takes no `codes`"),
        ({"segments": ("region",)}, "no column 'region'"),
        ({"carried": ("region",)}, "no column 'region'"),
        ({"exposure_path": "extract.csv"}, "Remove `exposure_path`"),
    ],
)
def test_a_mapping_that_cannot_apply_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, HEADER + ROW, **keys)


def test_every_header_is_checked_before_any_row_is_read(tmp_path):
    (tmp_path / "policies.csv").write_text(HEADER + ROW + 'P2,"cut')
    (tmp_path / "claims.csv").write_text("policy_id,amount\nP1,3\n")
    inputs = {kind: [{"path": f"{kind}.csv"}] for kind in ("policies", "claims")}
    study = parse_study(
        {"name": "a", "period": 2020, "observation": {"years": 5}, **inputs}, tmp_path
    )
    with pytest.raises(InputError, match=r"claims.csv has no column 'death_date'"):
        preflight(study.sources)


@pytest.mark.parametrize("header", ["last_name", "V2"])
def test_names_mapped_as_codes_reach_only_the_audit_folder(tmp_path, header):
    rows = "".join(ROW.replace("Zebulon", f"Zebulon{n % 4}") for n in range(12))
    content = HEADER.replace("last_name", header) + rows
    found = read(tmp_path, content, columns={"sex": header, "exit_reason": header})
    shown = repr(found.ingested) + repr(section(SimpleNamespace(ingested=found.ingested)))
    assert "Zebulon" not in shown
    assert "(12)" in found.findings["unknown_codes"]
    assert "Zebulon3" in found.ingested.audit_files()["unknown_codes.csv"].read_text()


def test_a_name_repeated_among_real_codes_is_not_shown(tmp_path):
    rows = [f"1950-01-01,2000-01-01,Zebulon,{code}" for code in ["lapse", "XFER", "Zebulon"] * 12]
    found = read(tmp_path, "birth_date,entry_date,last_name,exit_reason\n" + "\n".join(rows))
    assert "'XFER' (12)" in found.findings["unknown_codes"]
    assert "Zebulon" not in repr(found.ingested)
