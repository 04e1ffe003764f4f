import shutil
import subprocess

import numpy as np
import openpyxl
import polars as pl
import pytest
from pymort import MortXML

from qxflow.references.read_table import read_table
from qxflow.release.exporting import export
from qxflow.release.opening import open_release
from support.data import require
from support.releases import HOSTILE, command

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")


def test_xtbml_reads_back_equal_through_pymort_and_qxflow(stored, tmp_path):
    release = open_release(stored)
    tables = [*release.tables.values(), *release.projections.values()]
    for path, table in zip(export(release, "xtbml", tmp_path), tables, strict=True):
        values = MortXML(path.read_text("ascii")).Tables[0].Values.reset_index()
        assert np.array_equal(values, table.to_frame().drop("lower", "upper"))
        assert np.array_equal(read_table(path).qx, table.qx, equal_nan=True)


def test_hostile_segments_stay_text_in_xml_and_in_file_names(hostile, tmp_path, capsys):
    out = tmp_path / "out"
    assert command(capsys, "export", hostile, "--format", "xtbml", "--out", out)[0] == 0
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {out}
    assert len({path.name.casefold() for path in files}) == len(HOSTILE)
    names = {MortXML(path.read_text("ascii")).ContentClassification.TableName for path in files}
    assert names == {f"tiny 2024 v1 {text}".replace("\x1b", "\ufffd") for text in HOSTILE}


def test_libreoffice_opens_the_workbook_with_the_same_numbers_and_texts(stored, hostile, tmp_path):
    require(shutil.which("soffice"), "needs LibreOffice")
    releases = [open_release(stored), open_release(hostile)]
    books = [export(release, "xlsx", tmp_path)[0] for release in releases]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", *books]
    subprocess.run(["soffice", profile, *convert], check=True, capture_output=True, timeout=600)
    for release, book in zip(releases, books, strict=True):
        saved = openpyxl.load_workbook(
            tmp_path / "saved" / book.name, read_only=True, data_only=True
        )
        for name in release.frame_names:
            frame = release.frame(name).cast({pl.Date: pl.Datetime})
            header, *rows = saved[name].iter_rows(max_col=frame.width, values_only=True)
            assert list(header) == frame.columns
            assert len(rows) == frame.height
            for position, column in enumerate(frame):
                assert_same([row[position] for row in rows], column)
        grids = [sheet for sheet in saved if sheet.title.startswith("qx_")]
        for grid, table in zip(grids, release.projections.values(), strict=True):
            _, *rows = grid.values
            assert np.array([row[2:] for row in rows], float) == pytest.approx(table.qx, rel=1e-14)


def assert_same(cells, column):
    if column.dtype.is_float():
        assert not any(isinstance(cell, str) for cell in cells)
        # A spreadsheet keeps fifteen digits.
        np.testing.assert_allclose(np.array(cells, float), column.to_numpy(), rtol=1e-14)
    else:
        texts = (c.replace("_x001b_", "\x1b") if isinstance(c, str) else c for c in cells)
        assert list(texts) == [None if value == "" else value for value in column]


def test_nothing_is_exported_into_a_release(release, capsys):
    status, _, error = command(capsys, "export", release, "--out", release / "exports")
    assert (status, "never changes" in error, (release / "exports").exists()) == (2, True, False)
