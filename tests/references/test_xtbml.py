"""The Society of Actuaries' files, against pymort's own reading of them."""

import numpy as np
import pytest
from pymort import MortXML

from qxflow.core.errors import InputError
from qxflow.references.catalogue import reference
from qxflow.references.improvement import read_scale
from qxflow.references.read_table import read_table
from qxflow.references.soa import soa_file
from support.data import data_file

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")

AGES = """<Table><MetaData><TableDescription>{}</TableDescription>
<AxisDef id="Age"><AxisName>Age</AxisName></AxisDef></MetaData>
<Values><Axis><Y t="60">{}</Y><Y t="61">0.5</Y><Y t="62"> </Y><Y t="63"/></Axis></Values></Table>"""


def values(number, table=0):
    return MortXML(soa_file(number).read_text("utf-8")).Tables[table].Values["vals"]


def document(tmp_path, body, prologue="", encoding="utf-8"):
    path = tmp_path / "own.xtbml"
    path.write_text(f"{prologue}<XTbML>{body}</XTbML>", encoding)
    return path


def test_an_ultimate_table():
    table = read_table(data_file("xtbml/t2709.xml"))
    assert (table.name, table.first_age, table.closed) == ("THV 00-02", 0, True)
    np.testing.assert_array_equal(table.qx, values(2709))


def test_select_and_ultimate():
    path, select, ultimate = data_file("xtbml/t1136.xml"), values(1136), values(1136, 1)
    np.testing.assert_array_equal(read_table(path).qx, ultimate)
    issued = read_table(path, issue_age=40)
    assert issued.first_age == 40
    np.testing.assert_array_equal(issued.qx, [*select[40], *ultimate.loc[65:]])
    # The oldest entrants' rows end in blank cells.
    assert read_table(path, issue_age=99).ages.tolist() == list(range(99, 121))
    with pytest.raises(InputError, match="issue age 100"):
        read_table(path, issue_age=100)
    with pytest.raises(InputError, match="Give the age at entry"):
        read_table(path, table=1)


@pytest.mark.parametrize(("number", "name"), [(1577, "TGF 05"), (1578, "TGH 05")])
def test_survivors_by_cohort_whatever_their_axes_are_called(number, name):
    table = reference(number)
    assert table.name == name
    np.testing.assert_array_equal(table.years, reference(name).years)
    np.testing.assert_allclose(table.qx, reference(name).qx, atol=1e-12)


@pytest.mark.parametrize(("number", "name"), [(1579, "TF 00-02"), (1580, "TH 00-02")])
def test_tables_wrongly_titled_shifted_lose_that_title(number, name):
    assert reference(number).name == name
    np.testing.assert_allclose(reference(number).qx, reference(name).qx, atol=1e-5)


def test_rates_by_calendar_year():
    table, expected = reference(1924), values(1924)
    assert table.rates([0, 65], [1971, 2013]).tolist() == [expected[0, 1971], expected[65, 2013]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_blank_trailing_cells_and_several_tables(tmp_path, encoding):
    body = AGES.format("Men", 0.2) + AGES.format("Women", 0.1)
    path = document(tmp_path, body, encoding=encoding)
    assert read_table(path, table=2).qx.tolist() == [0.1, 0.5]
    with pytest.raises(InputError, match="`table`:\n  1: Men\n  2: Women"):
        read_table(path)


def test_improvement_scales():
    by_age, by_year = (read_scale(data_file(f"xtbml/t{n}.xml")) for n in (2583, 3610))
    assert by_age.factor(65, 2012, 2025) == pytest.approx((1 - values(2583)[65]) ** 13)
    rates = values(3610)[65]
    expected = (1 - rates.loc[2011:]).prod() * (1 - rates[2036]) ** 4
    assert by_year.factor(65, 2010.5, 2040.5) == pytest.approx(expected)
    np.testing.assert_array_equal(read_scale("SOA 2583").rates, by_age.rates)


def test_a_scale_or_a_lapse_table_is_no_mortality_table():
    for number in (2583, 1933):
        with pytest.raises(InputError, match="not a mortality table"):
            reference(number)
    with pytest.raises(InputError, match="not an improvement scale"):
        read_scale(1580)


@pytest.mark.parametrize(
    ("prologue", "body", "said"),
    [
        ('<!DOCTYPE XTbML [<!ENTITY q "0.1">]>', AGES.format("", "&q;"), "DOCTYPE"),
        ("", AGES.format("", 0.1)[:-5], "cannot be read as XTbML"),
        ('<?xml version="1.0" encoding="none"?>', "", "cannot be read as XTbML"),
        ("", AGES.format("", "0,1"), "'0,1' where a number belongs"),
        ("", AGES.format("", "inf"), "'inf' where a number belongs"),
        ("", "<Table/>", "no values along its axes"),
        ("", "", "no <Table>"),
    ],
)
def test_a_damaged_file_says_why(tmp_path, prologue, body, said):
    with pytest.raises(InputError, match=said):
        read_table(document(tmp_path, body, prologue))
