"""A release whose tables are select and by last birthday: its files, exports and monitoring."""

from dataclasses import replace
from unittest import mock

import numpy as np
import polars as pl
import pytest
from pymort import MortXML

from qxflow import Experience, monitor, open_release, read_table
from qxflow.closure.close_segments import close_portfolio
from qxflow.release.changes import compare
from qxflow.release.exporting import export
from qxflow.tasks import close
from support.releases import PROJECTED, counts, publish, write_study

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")

FACTORS = [0.2, 0.25, 0.3]
AGES = np.arange(65, 71)


def with_known_factors(*arguments):
    def select(table):
        return table.labelled("last").with_select_factors(FACTORS)

    closed = close_portfolio(*arguments)
    segments = {
        segment: replace(one, table=select(one.table), surface=select(one.surface))
        for segment, one in closed.segments.items()
    }
    return replace(closed, segments=segments)


@pytest.fixture(scope="module")
def selected(tmp_path_factory):
    study = write_study(
        tmp_path_factory.mktemp("select"), counts(range(2020, 2025)), more=PROJECTED
    )
    with mock.patch.object(close, "close_portfolio", with_known_factors):
        return open_release(publish(study).folder)


def issued_at_65(release, file="table", **keys):
    ultimate = release.frame(file).filter(pl.col("age").is_in(AGES), group="F", **keys)["qx"]
    return 1 - (1 - ultimate.to_numpy()) ** [*FACTORS, 1, 1, 1]


def assert_is_the_table(table, release):
    np.testing.assert_allclose(table.rates(AGES, issue_age=65), issued_at_65(release))
    assert (table.select_period, table.age_basis, table.closed) == (3, "last", True)


def test_the_release_gives_its_select_tables_back(selected):
    assert_is_the_table(selected.table("F"), selected)
    projected = selected.projection("F").rates(AGES, 2030, 65)
    np.testing.assert_allclose(projected, issued_at_65(selected, "projection", year=2030))


def test_select_csv_is_a_whole_table(selected):
    rows = selected.frame("select").filter(group="F", issue_age=65)
    assert rows["duration"].to_list() == [1, 2, 3, 4]
    assert_is_the_table(read_table(selected.folder / "select.csv", segment="F"), selected)
    assert read_table(selected.folder / "table.csv", segment="F").age_basis == "last"


def test_xtbml_is_read_back_by_pymort_and_by_qxflow(selected, tmp_path):
    files = {p.stem.partition("v1-")[2]: p for p in export(selected, "xtbml", tmp_path)}
    select, ultimate = (t.Values["vals"] for t in MortXML(files["table-F"].read_text()).Tables)
    np.testing.assert_allclose([*select[65], *ultimate.loc[68:70]], issued_at_65(selected))
    assert_is_the_table(read_table(files["table-F"]), selected)
    assert "first policy year: 0.2, 0.25, 0.3" in files["projection-F"].read_text()


def test_the_workbook_has_a_grid_that_is_read_back(selected, tmp_path):
    (book,) = export(selected, "xlsx", tmp_path)
    assert_is_the_table(read_table(book, sheet="select_F"), selected)


def newer_policies(release):
    """Deaths exactly as the select rates expect them."""
    hazard = -np.log1p(-issued_at_65(release, "projection", year=2025))
    cells = pl.DataFrame({"age": AGES, "duration": AGES - 64, "deaths": 1e4 * hazard})
    cells = cells.with_columns(group=pl.lit("F"), year=2025, issue_age=65, exposure=1e4)
    return Experience(cells, ("group",), age_basis="last")


def test_monitoring_reads_select_rates(selected):
    found = monitor(selected, newer_policies(selected))
    assert found.verdict.ratio == pytest.approx(1)
    assert "monitor_select_ignored" not in [finding.code for finding in found.findings]


def test_monitoring_without_policy_years_is_an_alert(selected):
    found = monitor(selected, newer_policies(selected).sum_over("issue_age", "duration"))
    assert "monitor_select_ignored" in [finding.code for finding in found.findings]


def test_monitoring_converts_the_table_to_exact_ages(selected):
    found = monitor(selected, replace(newer_policies(selected), age_basis="nearest"))
    # The hazard rises by a tenth a year of age.
    assert found.verdict.ratio == pytest.approx(np.exp(0.05), rel=0.01)
    assert "age_basis_converted" in [finding.code for finding in found.findings]


def test_a_comparison_shows_the_select_factors_and_the_basis(first, selected):
    changes = compare(open_release(first), selected)
    women = [(c.before, c.after) for c in changes.select if c.segment == "F"]
    assert women == [(1, factor) for factor in FACTORS]
    assert any("by age last birthday" in str(note) for note in changes.notes)
