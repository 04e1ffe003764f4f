import traceback

import duckdb
import polars as pl
import pytest

from qxflow import InputError
from qxflow.core.errors import UnexpectedError
from qxflow.flows.failures import guarded
from support.data import require


def test_a_value_quoted_by_a_library_stays_in_the_private_log(tmp_path):
    names = pl.Series(["Zzyzx"])
    with pytest.raises(UnexpectedError) as failure:
        guarded("ingest", lambda: names.cast(pl.Int64), tmp_path)
    assert failure.value.__context__ is None
    assert "Zzyzx" not in "".join(traceback.format_exception(failure.value))
    assert "Zzyzx" in (tmp_path / "error.log").read_text()


def test_too_little_memory_names_the_setting(tmp_path):
    connection = duckdb.connect(config={"memory_limit": "10MB", "temp_directory": ""})
    query = "SELECT list(range::VARCHAR) FROM range(10000000)"
    with pytest.raises(InputError, match=r"too little memory.*memory_limit"):
        guarded("check", lambda: connection.execute(query).fetchall(), tmp_path)


@pytest.mark.parametrize(
    "write",
    [
        lambda file: file.write_text("text"),
        lambda file: pl.DataFrame({"a": [1]}).write_parquet(file),
        lambda file: duckdb.sql(f"COPY (SELECT 1) TO '{file}' (USE_TMP_FILE false)"),
    ],
    ids=["python", "polars", "duckdb"],
)
def test_a_full_disk_is_called_one(write, tmp_path):
    full = tmp_path / "full.csv"
    full.symlink_to("/dev/full")
    require(full.exists(), "needs Linux's /dev/full")
    with pytest.raises(InputError, match="disk is full"):
        guarded("ingest", lambda: write(full), tmp_path)
