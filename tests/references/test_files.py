"""Tables and scales from rows and columns."""

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from qxflow.core.errors import InputError
from qxflow.references.catalogue import reference
from qxflow.references.choice import check_references, references_for
from qxflow.references.improvement import read_scale
from qxflow.references.read_table import read_table
from support.closure import MEN, WOMEN, close_stage, fitted, study_with, surface
from support.data import CASES, data_file


@pytest.fixture
def write(tmp_path):
    def write(text, name="own.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding)
        return tmp_path / name

    return write


def assert_same(table, other):
    assert (table.first_age, table.generational) == (other.first_age, other.generational)
    np.testing.assert_array_equal(table.years, other.years)
    np.testing.assert_allclose(table.qx, other.qx, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,qx|60,0.1|61,0.25|62,1", {}),
        ("Âge;q(x)|60 ans;0,1|61 ans;0,25|62+;1", {}),
        ("x,lx|60,1000|61,900|62,675|63,0|64,0", {}),
        ("x;lx|60;1.000|61;900|62;675|63;0", {}),
        ('x,lx|60,"1,200"|61,"1,080"|62,810|63,0', {}),
        ("x,lx|60,1|61,0.900|62,0.675|63,0", {}),
        ("age,qx|62,1|61,0.25|60,0.1|63,|59,", {}),
        ("age,qx (%)|60,10|61,25|62,100", {}),
        ("age,qx (%)|60,10%|61,25%|62,100%", {}),
        ("age,qx|60,100|61,250|62,1000", {"per": 1000}),
        ("age,Men,Women|60,1000,9|61,900,8|62,675,7|63,0,0", {"column": "men"}),
        ("year,age,qx|2020,60,0.1|2020,61,0.25|2020,62,1", {}),
        ("sex,age,qx|M,60,0.1|M,61,0.25|M,62,1|F,60,0.5", {"segment": "M"}),
        ("Sexe,age,qx|Homme,60,0.1|Homme,61,0.25|Homme,62,1|Femme,60,0.5", {"segment": MEN}),
        ("a,b,age,qx|'-1,y,60,0.1|'-1,y,61,0.25|'-1,y,62,1|'-1,n,60,0.5", {"segment": "-1/y"}),
    ],
)
def test_the_same_table_written_in_many_ways(write, text, options):
    table = read_table(write(text), **options)
    assert table.ages.tolist() == [60, 61, 62]
    np.testing.assert_allclose(table.qx, [0.1, 0.25, 1])


def test_survivors_close_a_table_only_when_few_are_left(write):
    assert not read_table(write("age,lx|60,1000|61,900|62,675")).closed
    assert read_table(write("age,lx|60,1000|61,500|62,5")).qx.tolist() == [0.5, 0.99, 1]


def test_the_moroccan_and_regulatory_files_are_the_shipped_tables():
    assert_same(read_table(CASES / "morocco" / "td_88_90.csv"), reference("TD 88-90"))
    assert_same(read_table(data_file("regulatory/TF0002.csv")), reference("TF 00-02"))
    assert_same(read_table(data_file("regulatory/TGH05.csv")), reference("TGH 05"))


def test_a_generational_table_long_or_wide_by_cohort_or_year(write):
    by_cohort = [[0.1, 0.2, np.nan], [np.nan, 0.3, 0.4]]
    for text, options in [
        ("age,cohort,qx|60,1940,0.1|60,1941,0.2|61,1940,0.3|61,1941,0.4", {}),
        ("age,year,qx|60,2000,0.1|60,2001,0.2|61,2001,0.3|61,2002,0.4", {}),
        ("Age / Génération,1940,1941|60,0.1,0.2|61,0.3,0.4", {}),
        ("age,1940,1941|60,0.1,0.2|61,0.3,0.4", {"years_of": "birth"}),
        ("age,2000,2001,2002|60,0.1,0.2,|61,,0.3,0.4", {"years_of": "calendar"}),
    ]:
        table = read_table(write(text), **options)
        assert table.years.tolist() == [2000, 2001, 2002]
        np.testing.assert_array_equal(table.qx, by_cohort)


def test_a_workbook_with_a_title_and_several_sheets(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "tables.xlsx") as book:
        for name in ("TD 88-90", "TV 88-90"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, [f"Table {name}"])
            sheet.write_row(2, 0, ["Age", "qx"])
            sheet.write_column(3, 0, reference(name).ages.tolist())
            sheet.write_column(3, 1, reference(name).qx.tolist())
    assert_same(read_table(tmp_path / "tables.xlsx", sheet="TV 88-90"), reference("TV 88-90"))
    with pytest.raises(InputError, match="Choose with `sheet`"):
        read_table(tmp_path / "tables.xlsx")


def test_a_human_mortality_database_life_table(tmp_path):
    path = data_file("hmd/GBR_fltper_1x1.txt")
    table = read_table(path)
    assert (table.years[0], table.years[-1], table.last_age, table.closed) == (
        1980,
        2018,
        110,
        True,
    )
    assert table.rates([0, 109], [1980, 2018]).tolist() == [0.01099, 0.52991]
    period = read_table(path, year=2018)
    assert (period.generational, period.date, period.rates(109)) == (False, 2018.5, 0.52991)
    assert read_table(path, column="lx").rates(0, 1980) == pytest.approx(0.01099)
    (tmp_path / "cohorts.txt").write_text(path.read_text().replace("(period ", "(cohort "))
    assert read_table(tmp_path / "cohorts.txt").rates(109, 2018 + 109) == 0.52991


def test_a_release_is_a_reference_for_each_of_its_segments(tmp_path):
    tables = {MEN: fitted(50, 89), WOMEN: fitted(50, 89, 0.6)}
    closed = close_stage(tables, {MEN: surface(), WOMEN: surface().scaled(0.6)})
    for name, frame in closed.release_frames().items():
        frame.write_csv(tmp_path / f"{name}.csv")
    study = study_with(
        tmp_path, reference=["table.csv", {"path": "projection.csv", "name": "2024"}]
    )
    for segment, expected in closed.segments.items():
        period, generational = references_for(study.reference, segment)
        assert (period.name, generational.name) == ("table", "2024")
        assert_same(period, expected.table)
        assert_same(generational, expected.surface)
    study = study_with(tmp_path, reference={"path": "table.csv", "segment": {"sex": "F"}})
    assert_same(references_for(study.reference, MEN)[0], closed.segments[WOMEN].table)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("age,qx|60,0.1|61,12", {}, "probability 12 at age 61"),
        ("age,qx|60,-0.1|61,0.2", {}, "probability -0.1 at age 60"),
        ("age,qx|60,1|61,0.2", {}, "probability 1 at age 60, yet goes on"),
        ("age,lx|60,90|61,95|62,80", {}, "rise at age 61"),
        ("age,lx|60,90|61,-5", {}, "negative survivors at age 61"),
        ("age,qx|60,0.1|61,|62,0.3", {}, "no value between the ages 60 and 62"),
        ("age,lx|60,90|65,80|70,60", {}, r"\[\[life_tables\]\]"),
        ("age,qx|60,0.1|60,0.2", {}, "several values at age 60"),
        ("age,qx|60.5,0.1", {}, "60.5 as its age"),
        ("age,qx|60,0.1|61,abc", {}, "no number in data row 2"),
        ("age,mx|60,0.1|61,0.2", {}, "no column 'qx'.*`column`"),
        ("years,qx|60,0.1|61,0.2", {}, "no column 'age'"),
        ("age,Men|60,0.1|61,0.2", {"column": "Man"}, "Did you mean 'Men'"),
        ("sex,age,qx|M,60,0.1|F,60,0.2", {}, r"several tables, by sex \(M, F\)"),
        ("sex,age,qx|M,60,0.1|F,60,0.2", {"segment": {"sex": "X"}}, "one of: M, F"),
        ("sex,age,qx|M,60,0.1|F,60,0.2", {"segment": "X"}, "no column with the value 'X'"),
        ("age,1940,1941|60,0.1,0.2|61,0.3,0.4", {}, "Set `years_of`"),
        ("age,qx|60,0.1|61,0.2", {"issue_age": 3}, "`issue_age` does not apply"),
        ("age,qx|60,0.1|61,0.2", {"year": 2000}, "no years to choose from"),
    ],
)
def test_a_file_that_cannot_be_trusted_says_why(write, text, options, said):
    with pytest.raises(InputError, match=said):
        read_table(write(text), **options)


def test_references_are_read_before_the_segments_are_known(write, tmp_path):
    write("sex,age,qx|M,60,0.1|F,60,0.2")
    study = study_with(tmp_path, closure={"young_reference": "own.csv"})
    check_references(study, segmented=True)
    with pytest.raises(InputError, match="several tables"):
        check_references(study, segmented=False)
    write("age,qx|60,0.1|61,12")
    with pytest.raises(InputError, match="probability 12"):
        check_references(study, segmented=True)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Cannot read"):
        read_table(tmp_path)


def test_a_scale_by_age_compounds_and_keeps_its_ends(write):
    scale = read_scale(write("age,rate|60,2%|61,1%"))
    expected = [0.98**2.5, 0.98**2.5, 0.99**2.5, 0.99**2.5]
    np.testing.assert_allclose(scale.factor([20, 60, 61, 99], 2010, 2012.5), expected)
    with pytest.raises(InputError, match=r"at age 61.*0.01 for 1%"):
        read_scale(write("age,rate|60,0.02|61,1.5"))


def test_a_scale_by_year_multiplies_each_year_in_turn(write):
    scale = read_scale(write("age,2001,2002,2003|60,0.01,0.02,0.03|61,0,0,0"))
    assert scale.factor(60, 2000.5, 2005.5) == pytest.approx(0.99 * 0.98 * 0.97**3)
    assert scale.factor(60, 2001.0, 2002.0) == pytest.approx((0.99 * 0.98) ** 0.5)
    assert scale.factor(60, 2003.5, 2001.5) == pytest.approx(1 / (0.98 * 0.97))
    long = pl.DataFrame({"age": 60, "year": [2001, 2002, 2003], "rate": [0.01, 0.02, 0.03]})
    np.testing.assert_array_equal(read_scale(write(long.write_csv())).rates, scale.rates[:1])


def test_central_rates_are_not_taken_for_probabilities():
    table = read_table(data_file("hmd/DNK_Mx_1x1.txt"), column="Male")
    assert table.rates(0, 1980) == pytest.approx(1 - np.exp(-0.009187))
    table = read_table(data_file("hmd/GBR_fltper_1x1.txt"), column="mx")
    assert table.rates(0, 1980) == pytest.approx(1 - np.exp(-0.0111))


@pytest.mark.parametrize("name", ["Deaths", "Exposures"])
def test_counts_are_not_taken_for_a_table(name):
    with pytest.raises(InputError, match="not a table"):
        read_table(data_file(f"hmd/GBR_{name}_1x1.txt"), column="Male")
