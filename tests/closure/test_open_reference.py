"""A reference that ends with survivors is closed before it values."""

import numpy as np
import pytest

from qxflow import Table, open_release, reference
from qxflow.closure.open_reference import closed_reference, closure_notes
from qxflow.core.findings import Level
from support.releases import ANNUITANTS, counts, publish, write_study

WHOLE = reference("TH 00-02")


def cut_at(age):
    return Table(WHOLE.ages[: age + 1], WHOLE.qx[: age + 1], name="short")


@pytest.mark.parametrize(("end", "level"), [(99, Level.NOTE), (75, Level.WARNING)])
def test_the_published_rates_are_kept(end, level):
    closed = closed_reference(cut_at(end))
    assert closed.closed
    np.testing.assert_array_equal(closed.qx[: end + 1], WHOLE.qx[: end + 1])
    assert [note.level for note in closure_notes(cut_at(end))] == [level]


def test_a_closed_table_and_one_of_children_are_left_alone():
    for table in (WHOLE, cut_at(17)):
        assert closed_reference(table) is table
        assert closure_notes(table) == []


def test_select_rates_years_and_the_basis_are_kept():
    table = reference(360, base_year=1970, improvement=0.01)
    closed = closed_reference(table)
    assert (table.closed, closed.closed, closed.age_basis) == (False, True, "last")
    assert closed.rates(46, 2000, 45) == table.rates(46, 2000, 45)


def test_a_study_values_on_it_and_says_so(tmp_path):
    study = write_study(tmp_path, counts([2024], groups=["M"]), annuitants=ANNUITANTS[1:2])
    study.write_text(f'reference = ["short.csv", "TH 00-02"]\n{study.read_text()}')
    cut_at(99).to_frame().write_csv(tmp_path / "short.csv")
    release = open_release(publish(study).folder)
    reserves = dict(release.frame("reserves").select("basis", "reserve").rows())
    assert reserves["reference"] == pytest.approx(reserves["TH 00-02"], rel=0.001)
    note = release.frame("findings").filter(code="reference_closed")["message"].item()
    assert "ends at age 99" in note
