"""Select tables, against published look-ups, pymort's reading, and files as others print them."""

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from pymort import MortXML

from qxflow import life_expectancy, read_table, reference
from qxflow.core.errors import InputError
from qxflow.references.soa import soa_file
from support.data import CASES, case

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")

BY_ATTAINED_AGE = range(2360, 2364)
ULTIMATE_BY_ISSUE_AGE = range(3601, 3605)


def blocks(number):
    return [t.Values["vals"] for t in MortXML(soa_file(number).read_text("utf-8")).Tables]


def test_every_published_look_up():
    for (number,), rows in case("life/select_tables/lookups").group_by("soa_id"):
        table = reference(f"SOA {number}")
        assert table.select_period == rows["select_years"][0]
        select = table.rates(rows["attained_age"], issue_age=rows["issue_age"])
        np.testing.assert_array_equal(select, rows["q"], str(number))
        np.testing.assert_array_equal(table.rates(rows["attained_age"]), rows["q_ultimate"])


def test_every_select_table_of_the_society_equals_pymorts():
    compared = 0
    for path in soa_file(1).parent.glob("t*.xml"):
        text, number = path.read_text("utf-8"), int(path.stem[1:])
        of_lives = any(f'<ContentType tc="{code}"' in text for code in (4, 78, 85))
        if not of_lives or "<AxisName>Du" not in text or number in (950, 2153):
            continue
        table, (*parts, ultimate) = reference(number), blocks(number)
        for select in parts:
            first, duration = (select.index.get_level_values(k).to_numpy() for k in (0, -1))
            duration = duration - duration.min() + 1 if select.index.nlevels > 1 else 1
            issued = first - duration + 1 if number in BY_ATTAINED_AGE else first
            ages = issued + duration - 1
            lived = (issued >= first.min()) & ((ages <= table.last_age) | (not table.closed))
            rates = table.rates(ages, issue_age=issued)
            np.testing.assert_array_equal(rates[lived], select[lived], str(number))
        ages = ultimate.index.to_numpy() + (15 if number in ULTIMATE_BY_ISSUE_AGE else 0)
        lived = ages <= table.last_age
        np.testing.assert_array_equal(table.rates(ages)[lived], ultimate[lived], str(number))
        compared += 1
    assert compared > 400


def test_am92_is_as_the_examination_tables_print_it():
    assert reference(2360).rates([60, 61, 62], issue_age=60).tolist() == [
        0.005774,
        0.00868,
        0.010112,
    ]
    assert read_table(soa_file(2360), issue_age=60).qx[:2].tolist() == [0.005774, 0.00868]


def test_ultimate_rates_listed_by_issue_age():
    assert reference(3601).rates(60) == 0.01189


def test_one_select_year_without_an_axis_of_durations():
    select, ultimate = blocks(811)
    assert reference(811).rates([65, 66], issue_age=65).tolist() == [select[65], ultimate[66]]


@pytest.mark.parametrize(("number", "listed"), [(352, 42), (353, 40), (357, 42)])
def test_a_row_for_five_issue_ages_serves_each(number, listed):
    ages = np.arange(40, 45)
    assert set(reference(number).rates(ages, issue_age=ages)) == {blocks(number)[-2][listed, 1]}


def test_the_ultimate_part_alone():
    assert read_table(soa_file(3265), table=2).select_period == 0


def test_a_table_that_ends_with_survivors_at_120_has_a_life_expectancy():
    select, ultimate = blocks(3265)
    survival = np.cumprod(1 - np.append(select[45], ultimate.loc[70:]))
    assert life_expectancy(reference(3265), 45, issue_age=45) == pytest.approx(survival.sum())


@pytest.mark.parametrize(
    ("number", "held"),
    [
        (950, "remarriages"),
        (2855, "factors"),
        (3139, "factors"),
        (1933, "lapses"),
        (703, "accidental deaths"),
        (451, "disability"),
    ],
)
def test_what_is_not_total_mortality_is_refused_for_what_it_is(number, held):
    with pytest.raises(InputError, match=f"not a mortality table: it holds .*{held}"):
        reference(number)


def xtbml(rows, description=""):
    def axis(rates, first):
        cells = (f'<Y t="{key}">{rate}</Y>' for key, rate in enumerate(rates, first))
        return f"<Axis>{''.join(cells)}</Axis>"

    age, duration = (f'<AxisDef id="{name}"/>' for name in ("Age", "Duration"))
    grid = "".join(f'<Axis t="{key}">{axis(row, 1)}</Axis>' for key, row in enumerate(rows, 60))
    return (
        f"<XTbML><Table><TableDescription>{description}</TableDescription>{age}{duration}"
        f"<Values>{grid}</Values></Table>"
        f"<Table>{age}<Values>{axis([0.2, 0.5, 1], 62)}</Values></Table></XTbML>"
    )


FULL = [[0.05, 0.08], [0.06, 0.1], [0.07, 0.12]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (xtbml(FULL, "Values of q[x-t]+t"), {}),
        (xtbml([[0.05, ""], *FULL[1:]]), {}),
        (xtbml(FULL), {"select_by": "attained_age"}),
        (xtbml([[0.05, 0.1], [0.06, 0.12]]), {}),
        ("Issue age,1,2,Ultimate\n60,.05,.1,.2\n61,.06,.12,.5\n62,,,1", {}),
        ("age;0;1;ult\n60;50;100;200\n61;60;120;500\n62;;;1000", {"per": 1000}),
        ("Age [x],q[x],q[x]+1,qx+2,Age x+2\n60,.05,.1,.2,62\n61,.06,.12,.5,63\n62,,,1,64", {}),
        ("x,q[x],q[x-1]+1,qx\n60,.05,.08,\n61,.06,.1,\n62,.07,.12,.2\n63,,,.5\n64,,,1", {}),
        (
            "Age x,Duration 0,Duration 1,Durations 2+\n"
            "60,.05,.08,\n61,.06,.1,\n62,.07,.12,.2\n63,,,.5\n64,,,1",
            {},
        ),
        ("age,1,2,ultimate\n60,.05,,\n61,.06,.1,\n62,,.12,.2\n63,,,.5\n64,,,1", {}),
        (
            "issue_age,duration,qx\n60,1,.05\n60,2,.1\n60,3,.2\n61,1,.06\n61,2,.12\n61,3,.5\n62,3,1",
            {},
        ),
        (
            "issue_age,duration,age,qx\n60,1,60,.05\n60,2,61,.1\n60,3,62,.2\n60,4,63,.5\n60,5,64,1\n"
            "61,1,61,.06\n61,2,62,.12\n61,3,63,.5\n61,4,64,1",
            {},
        ),
        (
            "attained_age,duration,qx\n60,0,.05\n61,0,.06\n61,1,.1\n62,1,.12\n"
            "62,2+,.2\n63,2+,.5\n64,2+,1",
            {},
        ),
    ],
)
def test_one_table_in_every_layout(tmp_path, text, options):
    path = tmp_path / "own.txt"
    path.write_text(text)
    table = read_table(path, **options)
    assert (table.select_period, table.first_age, table.closed) == (2, 62, True)
    assert table.rates(range(60, 65), issue_age=60).tolist() == [0.05, 0.1, 0.2, 0.5, 1]
    assert table.rates(range(61, 65), issue_age=61).tolist() == [0.06, 0.12, 0.5, 1]
    assert read_table(path, issue_age=61, **options).qx.tolist() == [0.06, 0.12, 0.5, 1]


def test_the_standard_select_model():
    table = read_table(CASES / "life" / "standard_select" / "table.csv")
    (row,) = case("life/standard_select/table").filter(age=50).rows()
    assert table.rates([50, 51, 52], issue_age=50) == pytest.approx(row[1:4])


@pytest.mark.parametrize("last_header", ["Att. Age", None])
def test_a_workbook_as_the_society_prints_it(tmp_path, last_header):
    select, ultimate = blocks(3269)
    with xlsxwriter.Workbook(tmp_path / "vbt.xlsx") as book:
        sheet = book.add_worksheet("MNS ALB")
        sheet.write_row(0, 0, ["2015 VBT, rates per thousand"])
        sheet.write_row(1, 1, ["Duration"])
        sheet.write_row(2, 0, ["Iss. Age", *range(1, 26), "Ult.", last_header])
        for row, age in enumerate(range(18, 96), 3):
            rates = [*(1000 * select[age]), 1000 * ultimate[age + 25]]
            sheet.write_row(row, 0, [age, *rates, last_header and age + 25])
    table = read_table(tmp_path / "vbt.xlsx", sheet="MNS ALB", per=1000)
    expected = [*select[45], *ultimate.loc[70:]]
    np.testing.assert_allclose(table.rates(range(45, 121), issue_age=45), expected)
    assert table.age_basis == "last"


def test_an_ultimate_column_at_the_rows_own_age(tmp_path):
    select, ultimate = blocks(3265)
    grid = select.unstack().assign(ultimate=ultimate).rename_axis("issue_age")
    grid.to_csv(tmp_path / "vbt.csv")
    assert read_table(tmp_path / "vbt.csv").rates(70, issue_age=45) == ultimate[70]


def test_each_segment_has_its_own_rows(tmp_path):
    frames = [
        reference(number).select_frame().with_columns(sex=pl.lit(sex))
        for sex, number in (("M", 3265), ("F", 3266))
    ]
    pl.concat(frames).write_csv(tmp_path / "select.csv")
    women = read_table(tmp_path / "select.csv", segment="F")
    assert women.rates([45, 46], issue_age=45).tolist() == [0.00021, 0.00027]
    with pytest.raises(InputError, match="several tables, by sex"):
        read_table(tmp_path / "select.csv")


def test_one_lifes_rates_with_their_durations_are_a_table_by_age(tmp_path):
    (tmp_path / "own.csv").write_text("issue_age,duration,age,qx\n60,1,60,.1\n60,2,61,.2")
    assert read_table(tmp_path / "own.csv").qx.tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("age,duration,qx\n60,1,.1\n60,2,.2\n61,1,.1\n61,2,.3", "does not say which age"),
        ("1,2,ult\n.1,.2,.3\n.1,.3,.4", "none of ages"),
        ("issue_age,1,2\n60,.1,.2\n61,.1,.3", "none of ultimate rates"),
        ("issue_age,1,2,ult\n60,.1,.2,.3\n65,.1,.3,.4", "between the ages 60 and 65"),
        ("issue_age,1,3,ult\n60,.1,.2,.3\n61,.1,.3,.4", "between the durations 1 and 3"),
        ("issue_age,1,2,ult\n60,.1,2,.3\n61,.1,.3,.4", "probability 2 at issue age 60"),
        ("issue_age,duration,qx\n60,1,.1\n60,1,.2\n60,2,.3", "several values at age 60"),
    ],
)
def test_a_grid_that_cannot_be_read_says_why(tmp_path, text, said):
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        read_table(tmp_path / "own.csv")
