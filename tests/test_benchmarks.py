"""The benchmarks' own bookkeeping. Nothing here is timed."""

import importlib

import pytest

from support.data import ROOT

PAGE = "Before.\n\n<!-- table: peers -->\n<!-- end -->\n\nAfter.\n"
ORDER = ["first", "second"]


@pytest.fixture
def write(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    page = importlib.import_module("page")

    def write(text, name, *times, table="peers"):
        rows = [page.Row(table, {"Work": name, "Time": time}) for time in times]
        return page.updated(text, name, rows, ORDER)

    return write


def test_a_benchmark_run_again_replaces_its_own_rows_only(write):
    page = write(write(write(PAGE, "first", "1 s", "2 s"), "second", "3 s"), "first", "4 s")
    assert page == PAGE.replace(
        "<!-- end",
        "\n| Work | Time |\n|---|---|\n"
        "| first | 4 s <!-- first --> |\n| second | 3 s <!-- second --> |\n\n<!-- end",
    )


def test_a_row_without_a_table_is_not_lost_in_silence(write):
    with pytest.raises(SystemExit, match="no place for others"):
        write(PAGE, "first", "1 s", table="others")
